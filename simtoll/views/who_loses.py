"""Who pays, in the terminal: a few lines under a run, or a table in a comparison."""

from rich.cells import cell_len
from rich.table import Table

from simtoll.analysis.incidence import Group, Incidence
from simtoll.views.charts import fitted, glyphs, joined, label, table
from simtoll.views.currency import Currency
from simtoll.views.numbers import LEAST_SHOWN, figure, percent, signed, with_sign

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
        in_money = {
            "Surplus a trip": (_per_trip(each) for each in classes if any(kind.loss for kind in classes)),
            "Origins that lose most": (f"{_name(each)} ({signed(-each.loss)})" for each in origins),
            "Pairs hit hardest": (f"{_per_trip(each)} a trip{_missed(each)}" for each in pairs),
        }
        lines = {currency.heading(title): parts for title, parts in in_money.items()}
    else:
        lines = {
            "Origins that miss most": (f"{_name(each)} ({figure(round(each.missed))})" for each in origins),
            "Pairs hit hardest": (
                f"{_name(each)} missed {round(each.missed):,} of {round(each.trips):,}" for each in pairs
            ),
        }
    listed = {title: list(parts) for title, parts in lines.items()}
    return [
        f"{title}: {fitted(parts, width - cell_len(title) - 2)}" for title, parts in listed.items() if parts
    ]


def distance_line(who: Incidence) -> str:
    """Empty without classes or lengths."""
    driven = [f"{_name(each)} {figure(round(each.vehicle_km))}" for each in who.classes if each.vehicle_km]
    return f"Vehicle-km: {joined(*driven)}" if driven else ""


def incidence_table(who: Incidence, title: str, currency: Currency, changes: bool) -> Table | None:
    """None if nobody gains or loses."""
    who = noticeable(who)
    origins = [origin for origin in who.origins if origin.loss]
    best = [origin for origin in origins[-1:] if origin.loss < 0]
    sections = {
        "class": who.classes
        if any(each.loss or each.paid or each.vehicle_km for each in who.classes)
        else [],
        "worst origins": [origin for origin in origins if origin.loss > 0][:SHOWN],
        "best origin": best,
        "worst pairs": who.pairs[:SHOWN],
        "worst for size": [pair for pair in who.hardest_hit[:SHOWN] if pair not in who.pairs[:SHOWN]],
    }
    if not any(sections.values()):
        return None
    rows = [(section, rank, group) for section in sections for rank, group in enumerate(sections[section])]
    made = table("", "", *_figures(rows[0][2], currency, changes), left=2, title=title)
    made.columns[0].style = "dim"
    for section, rank, group in rows:
        made.add_row("" if rank else section, _name(group), *_figures(group, currency, changes).values())
    return made


def _figures(group: Group, currency: Currency, changes: bool) -> dict[str, str]:
    trips, missed = figure(round(group.trips)), round(group.missed)
    share = with_sign(f"{group.missed_share:z.1%}") if changes else percent(group.missed_share)
    if group.per_trip is None:
        return {"trips": trips, "missed": signed(missed) if changes else figure(missed), "share": share}
    row = {
        "trips": trips,
        currency.heading("surplus"): signed(-group.loss),
        "a trip": signed(group.per_trip),
        "missed": share,
    }
    if group.vehicle_km is not None:
        row["vehicle-km"] = (signed if changes else figure)(round(group.vehicle_km))
    return row


def _name(group: Group) -> str:
    return glyphs().arrow.join(label(part, 20 // len(group.key)).plain for part in group.key)


def _per_trip(group: Group) -> str:
    return f"{_name(group)} {signed(group.per_trip or 0)}"


def _missed(group: Group) -> str:
    return f", {percent(group.missed_share)} missed" if group.missed else ""
