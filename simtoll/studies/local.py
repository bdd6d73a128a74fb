"""Runs a study's tasks in processes on this machine. Each run keeps to its one process."""

from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from itertools import islice

from simtoll.model.scenario import Scenario
from simtoll.studies.design import Study, Task
from simtoll.studies.task import Row, failure, perform, prepare_worker
from simtoll.workers import Workers


def rows_from_processes(study: Study, tasks: list[Task], jobs: int) -> Generator[Row, None, None]:
    coming = iter(tasks)
    submitted: dict[Future[Row], Task] = {}
    with closing(Workers(jobs, _prepared, study.scenarios)) as workers:
        while True:
            for task in islice(coming, 2 * jobs - len(submitted)):  # a study can have a million
                submitted[workers.submit(perform, task)] = task
            if not submitted:
                return
            for future in wait(submitted, return_when=FIRST_COMPLETED).done:
                task, error = submitted.pop(future), future.exception()
                yield failure(task, error) if error else future.result()


def _prepared(scenarios: list[Scenario]) -> list[Scenario]:
    prepare_worker()
    return scenarios
