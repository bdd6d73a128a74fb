"""The report of one run or of several: the answer first, then what bears it out, and the method last."""

from simtoll.analysis.appraisal import Row, appraisal
from simtoll.analysis.compare import Comparison
from simtoll.analysis.measures import shown_totals, totals_of_run
from simtoll.analysis.stability import Stability
from simtoll.inputs.diagnostics import counted
from simtoll.model.tariff import Charge
from simtoll.runs.exports.credit import INVENTED, credit_of
from simtoll.runs.reader import StoredRun
from simtoll.views.appraisal import CellText, cell_texts, currency_of, rank_texts, row_title, span_of
from simtoll.views.charges import charge_rows
from simtoll.views.currency import Currency
from simtoll.views.numbers import figure
from simtoll.views.report.departures import add_departures
from simtoll.views.report.maps import HALF_PAGE, PAGE, SchemeMaps, add_maps, diversion_in_words
from simtoll.views.report.method import add_method, facts_of
from simtoll.views.report.page import Page
from simtoll.views.report.sankey import add_sankey
from simtoll.views.report.time_axis import TimeAxis
from simtoll.views.report.tolls import add_charges, add_steadiness, add_tolls, stability_of
from simtoll.views.report.traffic import add_loads, add_over_time, add_trips
from simtoll.views.report.who_pays import add_groups, add_who_pays, losers_in_words
from simtoll.views.summary import connector_lines
from simtoll.views.verdict import Answer, answer_to, verdict

_MEANINGS = {
    "gain": "to the city: revenue plus surplus",
    "revenue": "paid in tolls",
    "surplus": "time saved, less tolls and trips given up",
    "overload": "vehicles above a road's capacity",
}
_CROSSINGS = {"in": "into an area", "out": "out of an area", "both": "into or out of an area"}


def schemes_page(comparison: Comparison) -> Page:
    runs, alone = comparison.runs, len(comparison.runs) == 1
    names = [comparison.names[at] for at in comparison.schemes]
    schemes, base = [runs[at] for at in comparison.schemes], None if alone else runs[0]
    maps = SchemeMaps(schemes, base, HALF_PAGE if schemes[1:] else PAGE)
    page, answer = _titled(comparison, names), answer_to(comparison)
    _add_answer(page, comparison, answer, maps)
    _add_table(page, comparison)
    add_who_pays(page, comparison, maps)
    add_maps(page, maps, names)
    add_over_time(page, comparison)
    stabilities = {at: stability_of(runs[at]) for at in comparison.schemes}
    for at, stability in stabilities.items():
        with page.folded(f"More on {comparison.names[at]}: its classes, pairs, tolls and trips", alone):
            _add_details(page, comparison, at, stability)
    add_method(page, comparison, answer.objective)
    for at, stability in stabilities.items():
        if stability and runs[at].periods > 1:
            with page.folded(f"How steady the tolls are in {comparison.names[at]}", alone):
                add_steadiness(page, stability)
    return page


def run_html(run: StoredRun) -> str:
    """What Jupyter shows of a run."""
    page = Page(run.scenario.name, facts_of(run))
    page.subsection(page.title)
    page.note(page.subtitle)
    if run.periods:
        totals, currency = totals_of_run(run), Currency.of(run.scenario)
        page.lead(verdict(run))
        add_charges(page, run)
        page.table(["", "total"], ([currency.title(n), figure(totals.get(n))] for n in shown_totals(totals)))
    # Jupyter would read the text between two dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(page.body)}</div>'


def _titled(comparison: Comparison, names: list[str]) -> Page:
    runs, currency = comparison.runs, currency_of(comparison)
    money = currency.label or "the scenario's own unit"
    amounts = f"Amounts are totals {span_of(*runs)}. Money is in {money}."
    credits = list(dict.fromkeys(filter(None, (credit_of(run.scenario) for run in runs))))
    if len(runs) == 1:
        return Page(runs[0].scenario.name, amounts, credits=credits)
    subject = names[0] if len(names) == 1 else f"{len(names)} schemes"
    places = ", ".join(dict.fromkeys(run.scenario.name for run in runs))
    return Page(f"{subject} against {comparison.names[0]}", f"Scenario: {places}. {amounts}", credits=credits)


def _add_answer(page: Page, comparison: Comparison, answer: Answer, maps: SchemeMaps) -> None:
    best = comparison.best
    who = comparison.incidence.get(best)
    losers = losers_in_words(who, currency_of(comparison)) if who else ""
    is_mapped = comparison.ranking and comparison.ranking.base == 0 and maps.diversions
    where = diversion_in_words(maps.diversions[best - 1]) if is_mapped else ""
    questions = {
        "What is it?": _scheme_in_words(comparison.runs[best]) if who else "",
        "Why?": answer.why,
        "Who loses?": f"{answer.who} {losers}".strip(),
        "Where does traffic go?": where,
    }
    with page.block("answer"):
        page.lead(answer.which)
        page.definitions(questions)
        for caveat in answer.caveats:
            page.note(caveat)
    for warning in comparison.warnings:
        page.warning(warning)
    for name, run in comparison.named_runs.items():
        if not run.finished:
            periods = f"{run.periods:,} of {run.scenario.periods:,} periods"
            page.warning(f"{name} is unfinished: it holds {periods}.")
    if any(INVENTED in credit for credit in page.credits):
        page.warning("The demand is invented, so these figures say nothing about the real place.")


def _add_table(page: Page, comparison: Comparison) -> None:
    names, currency, ranking = comparison.names, currency_of(comparison), comparison.ranking

    def cell(row: Row, text: CellText) -> tuple[str, str]:
        share = f"{text.share} of {row.share_of}" if text.share and row.share_of else text.share
        return text.value, " · ".join(filter(None, (text.change, share)))

    def cells(row: Row) -> list[object]:
        through = row.charged_in and f'through the charge of "{row.charged_in}", paying or not'
        title = row_title(row, currency), _MEANINGS.get(row.key, through)
        return [title, *(cell(row, text) for text in cell_texts(row, comparison))]

    ranks = rank_texts(comparison)
    remarks = [rank and f"rank {rank}" for rank in ranks] or [""] * len(names)
    caption = f'Below each figure is its change from "{names[0]}".' if comparison.has_changes else ""
    best = None
    if ranking and ranks:
        gain = ranking.change.get("gain")
        rule = "least overload, and then by fewest trips not made" if gain is None else "gain"
        caption += f" Schemes are ranked by {rule}."
        best = 1 + ranking.best if gain is None or gain > 0 else None
    if names[1:]:
        remarks[0] = "baseline"
        page.section("The schemes side by side", caption)
    with page.block("wide" if names[2:] else ""):
        page.table(["", *zip(names, remarks, strict=True)], map(cells, appraisal(comparison)), best=best)
    if names[1:]:
        page.definitions({name: _scheme_in_words(run) for name, run in comparison.named_runs.items()})
    for name, run in comparison.named_runs.items():
        for line in connector_lines(run):
            page.note(f'In "{name}", {line}')


def _scheme_in_words(run: StoredRun) -> str:
    scenario = run.scenario
    if not run.has_tolls():
        return "No tolls."
    if scenario.charges:
        charges = zip(scenario.charges, charge_rows(run), strict=True)
        return "; ".join(f"{price} {_place(charge)} ({name})" for charge, (name, price, *_) in charges) + "."
    tolls = run.prices()
    highest = Currency.of(scenario).amount(figure(float(tolls.max())))
    return f"Tolls of up to {highest} on {counted(int(tolls.any(axis=0).sum()), 'link')}."


def _place(charge: Charge) -> str:
    if charge.settings.cordon:
        return _CROSSINGS[charge.settings.direction]
    if charge.settings.area:
        return "in an area"
    return "on every road" if charge.links.all() else f"on {counted(int(charge.links.sum()), 'link')}"


def _add_details(page: Page, comparison: Comparison, at: int, stability: Stability | None) -> None:
    run = comparison.runs[at]
    axis = TimeAxis(run)
    add_charges(page, run)
    if at in comparison.incidence:
        add_groups(page, comparison.incidence[at], currency_of(comparison), changes=at > 0)
    if stability:
        add_tolls(page, stability, axis)
    if run.periods > 1:
        add_departures(page, run, axis)
        add_trips(page, run, axis)
        add_loads(page, run, axis)
    if len(comparison.runs) == 1:
        add_sankey(page, run)
