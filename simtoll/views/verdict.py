"""Is the city better off, and who pays? A few sentences, as plain text for any medium to escape."""

from typing import NamedTuple

from simtoll.analysis.appraisal import outcome_rows
from simtoll.analysis.compare import Comparison, Ranking
from simtoll.analysis.congestion import Slowdown, slowdown_of_run
from simtoll.analysis.incidence import FEW_TRIPS, Incidence, incidence
from simtoll.analysis.measures import Totals, had_events, totals_of_run
from simtoll.inputs.diagnostics import counted, listed
from simtoll.runs.reader import StoredRun
from simtoll.views.appraisal import days_of, span_of
from simtoll.views.currency import Currency
from simtoll.views.departures import moves_compared, moves_remarks
from simtoll.views.numbers import LEAST_SHOWN, in_prose, percent, short
from simtoll.views.status import seeks_revenue

NOTHING_TO_GAIN = "There is nothing to gain from tolls: delay is under 0.1% of travel time without them."
NOTABLE_SHARE = 0.0005  # a smaller one prints as 0.0%


class Answer(NamedTuple):
    """The sentences on a comparison, by the question that they answer."""

    which: list[str]
    why: str = ""
    who: str = ""
    caveats: tuple[str, ...] = ()
    objective: str = ""


def verdict(run: StoredRun, who: Incidence | None = None) -> list[str]:
    """Pass the run's incidence if it is at hand."""
    totals = totals_of_run(run)
    if not totals.demand:
        return ["Nobody wanted to travel in this run."]
    tolled, who = run.has_tolls(), who or incidence(run)
    if totals.gain is None:
        return [
            _service(totals, tolled, who),
            'To learn whether tolls leave the city better off, set response = "equilibrium".',
        ]
    currency = Currency.of(run.scenario)
    answer = _tolled(run, totals, who, currency) if tolled else _untolled(run, totals, currency)
    slowdown = slowdown_of_run(run)
    if _is_free_flow(run, slowdown):
        felt = max(totals.revenue, abs(totals.surplus or 0)) >= LEAST_SHOWN * totals.demand
        answer = [NOTHING_TO_GAIN, *answer] if felt else [NOTHING_TO_GAIN]
    if tolled and seeks_revenue(run.scenario):
        answer.append("The tolls were set to raise the most revenue, whatever that does to the city.")
    return [*_gridlock(slowdown), *answer, *moves_remarks(run, totals), *_cut_off(run, totals)]


def verdict_of_comparison(comparison: Comparison) -> list[str]:
    which, why, who, caveats, objective = answer_to(comparison)
    return [sentence for sentence in (*which, why, who, objective, *caveats) if sentence]


def answer_to(comparison: Comparison) -> Answer:
    """The best of the later runs against the first."""
    runs, names, ranking = comparison.runs, comparison.names, comparison.ranking
    if len(runs) == 1:
        return Answer(verdict(runs[0], comparison.incidence[0]))
    if ranking is None:
        causes = dict.fromkeys(found[0].cause for found in comparison.mismatches[1:])
        return Answer([f"These runs cannot be ranked: {'; '.join(causes)}."])
    base, best, change = ranking.base, ranking.best, ranking.change
    winner, baseline = f'"{names[best]}"', f'"{names[base]}"'
    if ranking.order[1:]:
        winner += f", the best of {len(ranking.order)} schemes,"
    left_out = tuple(
        f"{names[at]} cannot be ranked against {names[base]}: {cause}."
        for at, cause in ranking.left_out.items()
    )
    why = "" if base else _what_changes(comparison, best)  # the table's changes are from the first run
    if "gain" not in change:
        service = (
            f"Compared with {baseline}, {winner} serves {_count(change['served'], 'trip', 'as many')} "
            f"and has {_count(change['overload'], 'link use', 'no more')} over capacity "
            f"{span_of(runs[base])}."
        )
        return Answer([service], why, "", left_out, _objectives(comparison, ranking))
    currency, gain = Currency.of(runs[best].scenario, runs[base].scenario), change["gain"]
    slowdown = slowdown_of_run(runs[base])
    which = [
        *_gridlock(slowdown),
        f"{winner} leaves the city {_off(gain, currency)} than {baseline}"
        f"{_in_scale(gain, comparison.totals[base], runs[base], currency)}.",
    ]
    if gain < 0 and ranking.order[1:]:
        which.append(f"So no scheme is better than {baseline}.")
    if _is_free_flow(runs[base], slowdown):
        which.append(NOTHING_TO_GAIN)
    if gain > 0 and why:
        why += " What is saved on the road is worth more than what is given up."
    elif gain < 0 and why:
        why += " Any savings on the road are worth less than what is given up."
    who = (
        f"Its travellers pay {_more(change['revenue'], currency)} in tolls, and are "
        f"{_off(change['surplus'], currency)} before revenue is spent"
        f"{_class_that_loses(comparison.incidence[best], currency)}."
    )
    moves = moves_compared({f'"{names[at]}"': comparison.totals[at] for at in (best, base)})
    return Answer(which, why, who, (*moves, *_cut_off(runs[best], comparison.totals[best]), *left_out))


def _what_changes(comparison: Comparison, at: int) -> str:
    """On the roads, which is where a gain comes from."""
    rows, parts = outcome_rows(comparison), []
    shares = {key: row.cells[at].share or 0 for key, row in rows.items()}
    hours, missed, shifted = shares["vehicle_hours"], shares["missed"], shares.get("shifted", 0)
    if abs(hours) >= NOTABLE_SHARE:
        way = "more" if hours > 0 else "less"
        parts.append(f"vehicles spend {percent(abs(hours))} {way} time on the road")
    if "mean_speed" in rows:
        before, after = (f"{rows['mean_speed'].cells[each].value or 0:.1f}" for each in (0, at))
        if before != after and "0.0" not in (before, after):
            parts.append(f"the mean speed goes from {before} to {after} km/h")
    if abs(missed) >= NOTABLE_SHARE:
        parts.append(f"{percent(abs(missed))} of trips are {'given up' if missed > 0 else 'won back'}")
    if shifted >= NOTABLE_SHARE:
        parts.append(f"{percent(shifted)} of trips move to another time")
    if not parts:
        return ""
    first = ", ".join(parts[:-1])
    return f"Under it, {first}{', and ' if first else ''}{parts[-1]}."


def _is_free_flow(run: StoredRun, slowdown: Slowdown | None) -> bool:
    return slowdown is not None and slowdown.is_free_flow and not had_events(run)


def _off(amount: float | None, currency: Currency) -> str:
    if not amount:
        return "no better or worse off"
    return f"{_amount(amount, currency)} {'better' if amount > 0 else 'worse'} off"


def _amount(amount: float, currency: Currency) -> str:
    return currency.amount(in_prose(abs(amount)) if abs(amount) >= LEAST_SHOWN else "less than 0.01")


def _more(change: float, currency: Currency) -> str:
    return f"{_amount(change, currency)} {'more' if change > 0 else 'less'}" if change else "the same"


def _in_scale(amount: float | None, totals: Totals, run: StoredRun, currency: Currency) -> str:
    """The time that an amount is for, and its size beside the cost of travel."""
    if not amount:
        return ""
    sizes = [f"{_amount(amount / days_of(run), currency)} a day"] if days_of(run) > 1 else []
    if totals.usual_cost > 0:
        sizes.append(f"{percent(abs(amount) / totals.usual_cost)} of the usual cost of travel")
    return f" {span_of(run)}" + (f" ({', or '.join(sizes)})" if sizes else "")


def _class_that_loses(who: Incidence, currency: Currency) -> str:
    worst = min(who.classes, key=lambda each: each.per_trip or 0, default=None)
    if worst is None or len(who.classes) == 1 or worst.loss <= 0:
        return ""
    return f'; class "{worst.name}" loses most per trip, {_amount(worst.loss / worst.trips, currency)}'


def _gridlock(slowdown: Slowdown | None) -> list[str]:
    if slowdown is None or not slowdown.is_gridlock:
        return []
    times = f"{short(round(slowdown.ratio))} times its free-flow time"
    return [f"The normal day is gridlock (the mean trip takes up to {times}): check the units and scale."]


def _cut_off(run: StoredRun, totals: Totals) -> list[str]:
    """Travellers who go at any cost miss a trip only if they have no path."""
    classes = run.scenario.classes
    inelastic = {each.name for each in classes if not each.elastic}
    missed = totals.missed if inelastic else 0
    if missed and len(inelastic) < len(classes):
        missed = round(sum(each.missed for each in incidence(run).classes if each.name in inelastic))
    if not missed:
        return []
    return [
        f"Closures cut off {counted(missed, 'trip')}. Each is valued at its usual cost plus half "
        "its choke price (wtp.choke), which can be less than a long delay would cost."
    ]


def _tolled(run: StoredRun, totals: Totals, who: Incidence, currency: Currency) -> list[str]:
    travellers = (
        f"Travellers pay {currency.amount(in_prose(totals.revenue))} in tolls, and are "
        f"{_off(totals.surplus, currency)} before that is spent{_class_that_loses(who, currency)}."
    )
    outcome = _off(totals.gain, currency)
    if had_events(run):
        together = f"Tolls and events together leave the city {outcome} than on a normal day"
        part = "a comparison with an untolled run shows the tolls' part"
        return [f"{together}, {span_of(run)}; {part}.", travellers]
    return [f"The tolls leave the city {outcome}{_in_scale(totals.gain, totals, run, currency)}.", travellers]


def _untolled(run: StoredRun, totals: Totals, currency: Currency) -> list[str]:
    events = had_events(run)
    lines = ["No tolls were charged, so this is the normal day that gains are measured from."]
    if events or totals.gain:
        cause = "the events leave the city" if events else "the city is"
        lines = [f"No tolls were charged, and {cause} {_off(totals.gain, currency)} than on a normal day."]
    if totals.get("possible_gain") is None:
        return lines
    left = totals.get("possible_gain") - totals.gain
    if left <= totals.noise:
        return [*lines, "Tolls cannot improve on that."]
    most = _amount(left, currency) + _in_scale(left, totals, run, currency)
    return [*lines, f"Tolls could improve on that by up to {most}."]


def _service(totals: Totals, tolled: bool, who: Incidence) -> str:
    share = totals.served_share
    served = f"{percent(share)} of trips were served" if totals.missed else "every trip was served"
    worst = who.hardest_hit[0] if who.hardest_hit else None
    if worst and worst.trips >= FEW_TRIPS and percent(1 - worst.missed_share) != percent(share):
        served += f" ({percent(1 - worst.missed_share)} from {worst.name})"
    load = "no link was over capacity"
    if totals.overload:
        periods = f"{totals.overloaded_periods:,} of {counted(totals.periods, 'period')}"
        load = f"capacity was exceeded in {periods}"
    return f"With {'these' if tolled else 'no'} tolls, {served}, and {load}."


def _objectives(comparison: Comparison, ranking: Ranking) -> str:
    """Under the paper's response, where the objective does not decide the ranking."""
    names, totals = comparison.names, comparison.totals
    overloaded = [names[at] for at in (ranking.base, ranking.best) if totals[at].overload]
    if overloaded:
        cause = "it counts a missed trip as a cost, and overload as none"
        return f"The objective of an overloaded run ({listed(overloaded)}) is not comparable: {cause}."
    if not ranking.same_objective:
        return "Their objectives are not comparable: they weigh missed trips or risk differently."
    change = ranking.change["objective"]
    if not change:
        return "Their objectives are the same."
    way = "higher, which is worse" if change > 0 else "lower, which is better"
    return f"The objective of {names[ranking.best]} is {_amount(change, Currency())} {way}."


def _count(change: int, noun: str, same: str) -> str:
    if not change:
        return f"{same} {noun}s"
    return counted(abs(change), f"{'more' if change > 0 else 'fewer'} {noun}")
