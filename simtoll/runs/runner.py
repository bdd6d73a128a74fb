"""Runs a simulation into a folder, from the start or from where it stopped."""

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import reduce
from importlib import import_module, invalidate_caches
from itertools import chain, islice
from pathlib import Path

import numpy as np

from simtoll.errors import InputError
from simtoll.model.record import PeriodRecord
from simtoll.model.scenario import Scenario
from simtoll.policies.custom import Policy, describe
from simtoll.policies.planner import choose_planner
from simtoll.progress import Progress
from simtoll.runs.layout.manifest import read_manifest
from simtoll.runs.output.folders import is_empty, locked, recover
from simtoll.runs.reader import StoredRun
from simtoll.runs.writer import Writer, check_vacant, create, package_versions, require_no_links
from simtoll.simulation.clock import Simulation
from simtoll.simulation.responses import response_on_cores
from simtoll.simulation.responses.interface import Response

log = logging.getLogger(__name__)


def simulation_of(
    scenario: Scenario, policy: Policy | None = None, response: Response | None = None
) -> Simulation:
    return Simulation(scenario, choose_planner(scenario, policy or named_policy(scenario)), response=response)


@contextmanager
def started(
    scenario: Scenario,
    folder: Path,
    policy: Policy | None = None,
    overwrite: bool = False,
    settling: Progress | None = None,
    jobs: int | None = 1,
) -> Iterator[Iterator[PeriodRecord]]:
    """Gives the records of a new run. Each is simulated when asked for, and committed soon after."""
    if policy is not None:
        scenario = _naming(policy, scenario)
    with ExitStack() as stack:
        response = stack.enter_context(response_on_cores(scenario, jobs, scenario.periods))
        simulation = simulation_of(scenario, policy, response)
        check_vacant(folder, overwrite)  # before the lock file lands in somebody's folder
        simulation.form_expectations(settling)
        stack.enter_context(locked(folder))
        check_vacant(folder, overwrite)

        def writer_after(first: list[PeriodRecord]) -> Writer:
            manifest = create(folder, scenario, first, simulation.state)
            return stack.enter_context(Writer(folder, manifest, scenario))

        def replacing() -> Iterator[PeriodRecord]:
            """The old run goes only once the new one has a period on the disk."""
            first = list(islice(simulation, 1))
            writer = writer_after(first)
            yield from chain(first, _written(simulation, writer))

        yield _written(simulation, writer_after([])) if is_empty(folder) else replacing()


@contextmanager
def resumed(
    folder: Path, policy: Policy | None = None, jobs: int | None = 1
) -> Iterator[tuple[StoredRun, Iterator[PeriodRecord]]]:
    """Gives the run so far, and the records of its remaining periods."""
    recover(folder)
    read_manifest(folder)
    require_no_links(folder)
    with locked(folder), ExitStack() as stack:
        run = StoredRun(folder)
        run.check_files()
        writer = stack.enter_context(Writer(folder, run.manifest, run.scenario))
        if run.finished:
            yield run, iter(())
        else:
            yield run, _written(stack.enter_context(_continuation(run, policy, jobs)), writer)


def _written(simulation: Simulation, writer: Writer) -> Iterator[PeriodRecord]:
    for record in simulation:
        writer.add(record, simulation.state)
        yield record


@contextmanager
def _continuation(run: StoredRun, policy: Policy | None, jobs: int | None) -> Iterator[Simulation]:
    scenario, then = run.scenario, run.manifest.packages
    changed = [
        f"{name} {then[name]}" for name, now in package_versions().items() if then.get(name, now) != now
    ]
    if changed:
        log.warning("the run began under %s; its remaining periods may differ slightly", ", ".join(changed))
    if scenario.settings.tolls.policy_is_custom:
        with response_on_cores(scenario, jobs, scenario.periods) as response:
            yield _caught_up(simulation_of(scenario, policy, response), run)
    elif policy is not None:
        began = f'the run began under "{scenario.settings.tolls.policy}"'
        raise InputError(f"{run.folder}: {began}, not your policy")
    else:
        with response_on_cores(scenario, jobs, scenario.periods - run.periods, run.paths) as response:
            yield Simulation(scenario, choose_planner(scenario), run.state(), response=response)


def _caught_up(simulation: Simulation, run: StoredRun) -> Simulation:
    """A user's policy may remember anything, so it lives through the committed periods again."""
    policy = run.scenario.settings.tolls.policy
    for logged, again in zip(run.records(), simulation, strict=False):
        if not np.array_equal(logged.prices, again.prices):
            raise InputError(
                f"{run.folder}: cannot resume: policy {policy} now sets other tolls in period "
                f"{logged.period} than the run holds. It must repeat itself from a fresh start"
            )
    return simulation


def _naming(policy: Policy, scenario: Scenario) -> Scenario:
    """The scenario with an object's class as its policy, so that the run says what set its tolls."""
    if not callable(getattr(policy, "tolls", None)) or isinstance(policy, type):
        raise InputError(f"policy: {policy!r} is not an object with a method tolls(self, period)")
    return scenario.with_keys("tolls", policy=f"{type(policy).__module__}:{type(policy).__name__}")


def named_policy(scenario: Scenario) -> Policy | None:
    """A new object of the "module:Class" that the scenario names, if any. Reading a run never comes here."""
    name = scenario.settings.tolls.policy
    if not scenario.settings.tolls.policy_is_custom:
        return None
    module, _, attributes = name.partition(":")
    sys.path.extend(
        folder for folder in (scenario.folder, str(Path.cwd())) if folder and folder not in sys.path
    )
    invalidate_caches()
    try:
        found = reduce(getattr, attributes.split("."), import_module(module))
        if isinstance(found, type) and callable(getattr(found, "tolls", None)):
            return found()
    except (Exception, SystemExit) as error:
        where = "the scenario's folder, the current folder and Python's path"
        hint = f". Looked in {where}" if isinstance(error, ModuleNotFoundError) else ""
        raise InputError(f"tolls.policy: cannot load {name}: {describe(error)}{hint}") from error
    raise InputError(f"tolls.policy: {name} is not a class with a method tolls(self, period)")
