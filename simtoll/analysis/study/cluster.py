"""Runs a study's tasks on a Dask cluster whose workers share no disk with us."""

import logging
import pickle
import warnings
from collections.abc import Generator
from itertools import islice
from typing import TYPE_CHECKING

from simtoll.analysis.study.design import Study, Task
from simtoll.analysis.study.task import Row, failure, perform, prepare_worker
from simtoll.errors import InputError, SimtollError
from simtoll.model.scenario import Scenario
from simtoll.version import __version__

if TYPE_CHECKING:
    from distributed import Client

log = logging.getLogger(__name__)

CONNECT_SECONDS = 5
IN_FLIGHT = 2_000  # tasks that the scheduler holds at once


def rows_from_cluster(study: Study, tasks: list[Task], client: "Client") -> Generator[Row, None, None]:
    address = client.scheduler.address
    with warnings.catch_warnings():
        from distributed import as_completed

        warnings.filterwarnings("ignore", "Sending large graph")
        if not client.nthreads():
            log.warning("the scheduler has no workers yet; waiting for `dask worker %s`", address)
        for path in study.policy_files:
            client.upload_file(str(path))
        # A task, not scattered data: the scheduler can then make it again when a worker dies.
        scenarios = client.submit(pickle.loads, pickle.dumps(study.scenarios), pure=False)
        waiting, running, finished = iter(tasks), {}, as_completed(loop=client.loop)

        def start(count: int) -> None:
            for task in islice(waiting, count):
                future = client.submit(_perform, scenarios, *task, __version__, pure=False)
                running[future.key] = task
                finished.add(future)

        start(IN_FLIGHT)
        for future in finished:
            if future.cancelled() or client.status != "running":
                raise SimtollError(
                    f"lost the scheduler at {address}. Finished runs are saved: repeat the command"
                )
            task, error = running.pop(future.key), future.exception()
            yield failure(task, error) if error else future.result()
            start(1)


def connect(address: str) -> "Client":
    try:
        from distributed import Client
        from distributed.comm import get_address_host
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: pip install "dask[distributed]" (the extra "cluster")'
        ) from None
    try:
        get_address_host(address)  # a Client with a malformed address hangs as it is collected
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"--scheduler {address}: cannot reach a Dask scheduler there ({error})") from error


def _perform(scenarios: list[Scenario], combination: int, seed: int, version: str) -> Row:
    if version != __version__:
        raise SimtollError(f"a worker has simtoll {__version__}, but the study runs under {version}")
    prepare_worker()
    return perform(scenarios, Task(combination, seed))
