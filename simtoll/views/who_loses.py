"""Who pays, in the terminal: a few lines under a run, or a table in a comparison."""

from collections.abc import Iterator, Sequence

from rich.cells import cell_len
from rich.table import Table

from simtoll.analysis.incidence import Group, Incidence
from simtoll.views.charts import fitted, glyphs, joined, label, table, tables_that_fit
from simtoll.views.currency import Currency
from simtoll.views.numbers import LEAST_SHOWN, figure, percent, signed, signed_column, signed_percent

SHOWN = 3  # origins, and pairs of each ranking


def noticeable(who: Incidence) -> Incidence:
    """A surplus that would print as 0.00 a trip counts as none."""

    def affected(groups: list[Group]) -> list[Group]:
        return [each for each in groups if each.per_trip is None or abs(each.per_trip) >= LEAST_SHOWN]

    def settled(groups: list[Group]) -> list[Group]:
        return [each if affected([each]) else each._replace(surplus=0.0) for each in groups]

    return who._replace(
        classes=settled(who.classes),
        origins=settled(who.origins),
        pairs=affected(who.pairs),
        hardest_hit=affected(who.hardest_hit),
    )


def incidence_lines(who: Incidence, width: int, currency: Currency) -> list[str]:
    """Each with as many groups as fit."""
    who = noticeable(who)
    origins = [origin for origin in who.origins if origin.loss > 0][:SHOWN] if len(who.origins) > 1 else []
    pairs = who.hardest_hit[:SHOWN]
    if who.in_money:
        classes = sorted(who.classes, key=lambda each: each.per_trip or 0)
        lines = {
            "Surplus a trip": [_per_trip(each) for each in classes if any(kind.loss for kind in classes)],
            "Origins that lose most": [f"{_name(each)} ({signed(-each.loss)})" for each in origins],
            "Pairs hit hardest": [f"{_per_trip(each)} a trip{_missed(each)}" for each in pairs],
        }
        lines = {currency.heading(title): parts for title, parts in lines.items()}
    else:
        lines = {
            "Origins that miss most": [f"{_name(each)} ({each.missed:,.0f})" for each in origins],
            "Pairs hit hardest": [f"{_name(p)} missed {p.missed:,.0f} of {p.trips:,.0f}" for p in pairs],
        }
    return [f"{key}: {fitted(parts, width - cell_len(key) - 2)}" for key, parts in lines.items() if parts]


def distance_line(who: Incidence) -> str:
    """Empty without classes or lengths."""
    driven = [f"{_name(each)} {figure(round(each.vehicle_km))}" for each in who.classes if each.vehicle_km]
    return f"Vehicle-km: {joined(*driven)}" if driven else ""


def incidence_tables(who: Incidence, title: str, currency: Currency, changes: bool) -> Iterator[Table]:
    """One, or more on a narrow screen; none if nobody gains or loses."""
    sections = _sections(noticeable(who))
    rows = [("" if rank else name, group) for name in sections for rank, group in enumerate(sections[name])]
    columns = _columns([group for _, group in rows], who.in_money, currency, changes)

    def make(headers: Sequence[str]) -> Table:
        made = table("", "", *headers, left=2, title=title if "trips" in headers else "Who pays, continued")
        made.columns[0].style = "dim"
        for (section, group), *cells in zip(rows, *(columns[header] for header in headers), strict=True):
            if any(cells):
                made.add_row(section, _name(group), *cells)
        return made

    return tables_that_fit(make, list(columns) if rows else [])


def _sections(who: Incidence) -> dict[str, list[Group]]:
    affected = any(each.loss or each.paid or each.vehicle_km for each in who.classes)
    return {
        "class": who.classes if affected else [],
        "worst origins": [origin for origin in who.origins if origin.loss > 0][:SHOWN],
        "best origin": [origin for origin in who.origins[-1:] if origin.loss < 0],
        "worst pairs": who.pairs[:SHOWN],
        "worst for size": [pair for pair in who.hardest_hit[:SHOWN] if pair not in who.pairs[:SHOWN]],
    }


def _columns(groups: list[Group], in_money: bool, currency: Currency, changes: bool) -> dict[str, list[str]]:
    count = signed if changes else figure
    trips = [figure(round(each.trips)) for each in groups]
    shares = [(signed_percent if changes else percent)(each.missed_share) for each in groups]
    if not in_money:
        return {"trips": trips, "missed": [count(round(each.missed)) for each in groups], "share": shares}
    columns = {
        "trips": trips,
        currency.heading("surplus"): signed_column([-each.loss for each in groups]),
        "a trip": signed_column([each.per_trip or 0 for each in groups]),
        "missed": shares,
    }
    km = ["" if each.vehicle_km is None else count(round(each.vehicle_km)) for each in groups]
    return columns | ({"vehicle-km": km} if any(km) else {})


def _name(group: Group) -> str:
    return glyphs().arrow.join(label(part, 20 // len(group.key)).plain for part in group.key)


def _per_trip(group: Group) -> str:
    return f"{_name(group)} {signed(group.per_trip or 0)}"


def _missed(group: Group) -> str:
    return f", {percent(group.missed_share)} missed" if group.missed else ""
