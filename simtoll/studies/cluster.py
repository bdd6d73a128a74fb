"""Runs a study's tasks on a Dask cluster whose workers share no disk with us."""

import logging
import pickle
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from simtoll.errors import InputError, SimtollError, argument, require
from simtoll.model.scenario import Scenario
from simtoll.studies.design import Study, Task
from simtoll.studies.task import Row, failure, perform, prepare_worker
from simtoll.version import __version__

if TYPE_CHECKING:
    from distributed import Client, Worker

log = logging.getLogger(__name__)

CONNECT_SECONDS = 5
IN_FLIGHT = 2_000  # tasks that the scheduler holds at once
_DASK_LOGGERS = ("distributed", "distributed.client", "tornado.application", "asyncio")


def rows_from_cluster(study: Study, tasks: list[Task], client: "Client") -> Generator[Row, None, None]:
    address = client.scheduler.address
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            _check_workers(client, address)
            _send_policies(client, study.policy_files)
            yield from _rows(study, tasks, client)
    except Exception as error:
        # What Dask raises depends on the call that the loss falls in.
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise SimtollError(
            f"lost the scheduler at {address}. Finished runs are saved: repeat the command"
        ) from error


def _check_workers(client: "Client", address: str) -> None:
    threads = client.nthreads().values()
    if not threads:
        log.warning("the scheduler has no workers yet; waiting for `dask worker %s`", address)
    elif max(threads) > 1:
        log.warning(
            "a worker has %d threads, so a run that dies fails those beside it. Give it --nthreads 1",
            max(threads),
        )


def _send_policies(client: "Client", files: list[Path]) -> None:
    for path in files:
        client.upload_file(str(path), load=False)  # or one that fails would fail every later worker too
    for path in files:
        for cause in filter(None, client.run(_import_afresh, path.name).values()):
            raise InputError(
                f"{path}: a worker cannot import it ({cause}). Only this file is sent: "
                "install what it imports on the workers"
            )


def _import_afresh(name: str, dask_worker: "Worker") -> str | None:
    """On a worker, which may know an earlier study's module of this name. Gives the cause of a failure."""
    from distributed.utils import import_file

    try:
        import_file(str(Path(dask_worker.local_directory, name)))
    except (Exception, SystemExit) as error:
        return f"{type(error).__name__}: {error}"
    return None


def _rows(study: Study, tasks: list[Task], client: "Client") -> Iterator[Row]:
    from distributed import as_completed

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
            raise CancelledError
        task, error = running.pop(future.key), future.exception()
        yield failure(task, error) if error else future.result()
        start(1)


@contextmanager
def connect(address: str) -> Iterator["Client"]:
    require("distributed", "cluster", argument("scheduler"))
    from distributed import Client, Security
    from distributed.comm import get_address_host

    with _dask_unheard():
        try:
            # A Client with a malformed address, or without its certificates, fails again as it is collected.
            get_address_host(address)
            encrypted = address.startswith(("tls://", "wss://"))
            if encrypted and not Security().get_connection_args("client")["ssl_context"]:
                raise ValueError("Dask's configuration names no certificates: see distributed.comm.tls")
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
            cause = f"cannot reach a Dask scheduler there ({error})"
            raise InputError(f"{argument('scheduler', address)}: {cause}") from error
        with client:
            yield client


@contextmanager
def _dask_unheard() -> Iterator[None]:
    """Dask logs a traceback for each broken connection, and our error says it in one line."""
    levels = {logger: logger.level for logger in map(logging.getLogger, _DASK_LOGGERS)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _perform(scenarios: list[Scenario], combination: int, seed: int, version: str) -> Row:
    if version != __version__:
        raise SimtollError(f"a worker has simtoll {__version__}, but the study runs under {version}")
    prepare_worker()
    return perform(scenarios, Task(combination, seed))
