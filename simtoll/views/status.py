"""What the views say of a period's policy, status and events."""

from collections import defaultdict
from math import isnan

from simtoll.analysis.either_response import bound_follows_forecast, criteria_of
from simtoll.inputs.diagnostics import listed
from simtoll.model.scenario import Scenario
from simtoll.policies.planner import OPTIMISERS
from simtoll.views.charts import clock_time, label
from simtoll.views.currency import Currency
from simtoll.views.numbers import figure

GIVEN_PRICES = "given prices"


def sets_tolls(scenario: Scenario) -> bool:
    """If not, views leave out the columns of tolls."""
    return scenario.settings.tolls.policy not in ("none", "direct")


def policy_shown(scenario: Scenario) -> str:
    """A policy has nothing to do where every price is given."""
    all_given = sets_tolls(scenario) and not scenario.choices.any()
    return GIVEN_PRICES if all_given else scenario.settings.tolls.policy


def seeks_revenue(scenario: Scenario) -> bool:
    return policy_shown(scenario) == "revenue"


def optimises(scenario: Scenario) -> bool:
    """Whether the policy searches for the least objective, which is what status and bound speak of."""
    return policy_shown(scenario) in OPTIMISERS and not seeks_revenue(scenario)


def status_shown(scenario: Scenario, status: str) -> str:
    """Optimal and feasible speak of a search, so a policy that makes none has only overload to report."""
    return status if optimises(scenario) or status == "overloaded" else ""


def room_to_improve(
    scenario: Scenario, objective: float, bound: float | None, on_forecast: bool
) -> str | None:
    """What "feasible" leaves open. The paper's bound on a forecast says nothing of the real demand."""
    if seeks_revenue(scenario):
        return None
    misleading = on_forecast and bound_follows_forecast(scenario.settings)
    if bound is None or isnan(bound) or bound >= objective or misleading:
        return "not proved optimal" if optimises(scenario) else None
    if criteria_of(scenario).in_money:
        others = "tolls on every link" if scenario.charges else "other tolls"
        return f"{others} could gain up to {Currency.of(scenario).amount(figure(objective - bound))} more"
    return f"the best objective is at most {max(1 - bound / objective, 0.001):.1%} lower"


def events_in_words(scenario: Scenario, period: int, only_new: bool = False) -> str:
    """The events in force, those that do the same together."""
    links = defaultdict(list)
    for event in scenario.settings.events:
        first, last = event.periods
        if first == period or (first < period <= last and not only_new):
            links[event.capacity_factor, last].append(label(event.link).plain)
    return "; ".join(
        f"{listed(names, 2)} {f'at {factor:.0%} capacity' if factor else 'closed'}"
        + (f" until {clock_time(scenario.settings.clock, last + 1)}" if last < scenario.periods else "")
        for (factor, last), names in links.items()
    )
