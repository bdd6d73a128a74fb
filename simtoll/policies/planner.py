"""From a scenario to the function that plans its periods."""

import logging
from collections.abc import Callable
from functools import partial

from simtoll.model.arrays import Floats
from simtoll.model.scenario import Scenario
from simtoll.model.sections import POLICIES_WITH_TIES, TollSettings
from simtoll.model.settings import Settings
from simtoll.policies.baselines import feedback_tolls, fixed_tolls
from simtoll.policies.custom import Policy, custom_tolls
from simtoll.policies.shared.effort import Effort
from simtoll.policies.shared.situation import Plan, Situation
from simtoll.solvers.selection import choose_solver

log = logging.getLogger(__name__)

Planner = Callable[[Situation], Plan]
Optimiser = Callable[[Situation, TollSettings, Effort], Plan]

OPTIMISERS = (*POLICIES_WITH_TIES, "direct")
BASELINES = {"none": fixed_tolls, "fixed": fixed_tolls, "feedback": feedback_tolls}


def choose_planner(scenario: Scenario, policy: Policy | None = None) -> Planner:
    settings = scenario.settings
    if policy is not None:
        return partial(_plan_by_rule, partial(custom_tolls, policy))
    if settings.tolls.policy in BASELINES:
        return partial(_plan_by_rule, BASELINES[settings.tolls.policy])
    return _OptimisingPlanner(settings)


def _optimiser(policy: str) -> Optimiser:
    """Imported late: SciPy's optimisers are slow to import, and `linear` needs none."""
    if policy == "linear":
        from simtoll.policies.linear import plan_linear as plan
    elif policy == "capped":
        from simtoll.policies.capped.plan import plan_capped as plan
    elif policy == "direct":
        from simtoll.policies.direct import plan_direct as plan
    else:
        from simtoll.policies.welfare.plan import plan_welfare as plan
    return plan


class _OptimisingPlanner:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._solver = settings, choose_solver(settings.solver.name)
        self._optimise, self._has_warned = _optimiser(settings.tolls.policy), False

    def __call__(self, situation: Situation) -> Plan:
        tolls, effort = self._settings.tolls, Effort(self._solver, self._settings.solver)
        plan = self._optimise(situation, tolls, effort)
        if effort.tie_break_cut_short and tolls.tie_break != "none" and not self._has_warned:
            self._has_warned = True
            log.warning(
                'period %d: the tie-break "%s" ran out of %s, so other tolls may serve it better. '
                "Later periods are not reported",
                situation.period,
                tolls.tie_break,
                "solver.time_limit" if effort.out_of_time else "its budget of work",
            )
        return plan


def _plan_by_rule(rule: Callable[[Situation], Floats], situation: Situation) -> Plan:
    if situation.assignment:  # the equilibrium has its own bound
        return Plan(rule(situation))
    from simtoll.policies.shared.bound import lower_bound  # late, for SciPy's optimisers

    bound, memory = lower_bound(situation.paper_problem, situation.memory)
    return Plan(rule(situation), bound=bound, memory=memory)
