"""What travellers do when they meet tolls. The clock knows only the `Response` protocol."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager

from simtoll.errors import argument
from simtoll.model.routes import Paths
from simtoll.model.scenario import Scenario
from simtoll.simulation.responses.interface import Response
from simtoll.simulation.responses.paper import PaperResponse

log = logging.getLogger(__name__)


def choose_response(scenario: Scenario, paths: Paths | None = None) -> Response:
    """`paths` are those of a run that is resumed."""
    if not scenario.settings.in_equilibrium:
        return PaperResponse(scenario)
    # Late, as SciPy's graph routines are slow to import.
    from simtoll.simulation.responses.equilibrium import EquilibriumResponse

    return EquilibriumResponse(scenario, paths or scenario.routes)


@contextmanager
def response_on_cores(
    scenario: Scenario, jobs: int | None, periods: int, paths: Paths | None = None
) -> Iterator[Response]:
    """For so many periods, with workers that last as long as the block. No `jobs` means as many as pay."""
    if scenario.settings.in_equilibrium and jobs != 1:
        from simtoll.simulation.responses.ahead import SolvingAhead, jobs_that_pay
        from simtoll.workers import core_count

        if jobs and jobs > core_count():
            log.warning("%s is more than the cores here (%d)", argument("jobs", jobs), core_count())
        jobs = min(jobs, periods) if jobs else jobs_that_pay(scenario, periods)
        if jobs > 1:
            with closing(SolvingAhead(scenario, paths or scenario.routes, jobs)) as response:
                yield response
            return
    elif jobs and jobs > 1:
        cause = "each period needs the tolls of the one before"
        log.warning("%s does nothing in the paper's model, where %s", argument("jobs", jobs), cause)
    yield choose_response(scenario, paths)
