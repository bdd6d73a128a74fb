"""Worker processes on this machine. They never outlive the process that started them."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from simtoll.allocator import keep_freed_memory
from simtoll.errors import SimtollError

Answer = TypeVar("Answer")


class WorkerDiedError(SimtollError):
    def __init__(self) -> None:
        super().__init__("its process died, perhaps for lack of memory")


def core_count() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Up to `count` processes, started as tasks come. One that dies takes only its own task with it.

    Each process calls `prepare(shared)` once, and gives the result to every task as its first argument.
    ProcessPoolExecutor will not do: a death breaks the whole pool, and one during an answer hangs it.
    """

    def __init__(self, count: int, prepare: Callable[[Any], Any], shared: Any) -> None:
        self._preparation = pickle.dumps((prepare, shared))  # now, as the caller may go on to fill caches
        self._count, self._threads, self._lock = count, ThreadPoolExecutor(count), threading.Lock()
        self._workers: dict[int, _Worker] = {}  # by the thread that waits for it
        self._is_closed = False

    def start(self) -> None:
        """All of them, ahead of any task, as a start takes about a second."""
        for _ in range(self._count):
            self.submit(_nothing)

    def submit(self, task: Callable[..., Answer], *arguments: Any) -> Future[Answer]:
        return self._threads.submit(self._perform, task, arguments)

    def close(self) -> None:
        """At once, whatever is under way."""
        with self._lock:
            self._is_closed = True
            for worker in self._workers.values():
                worker.process.kill()
        self._threads.shutdown(cancel_futures=True)
        while self._workers:
            self._workers.popitem()[1].close()

    def _perform(self, task: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        thread = threading.get_ident()
        with self._lock:
            if self._is_closed:
                raise WorkerDiedError
            is_new = thread not in self._workers
            if is_new:
                self._workers[thread] = _Worker()
            line = self._workers[thread].line
        try:
            if is_new:
                line.send_bytes(self._preparation)
            line.send((task, arguments))
            answer, error = line.recv()
        except (EOFError, OSError):
            with self._lock:
                self._workers.pop(thread).close()
            raise WorkerDiedError from None
        if error:
            raise error
        return answer


class _Worker:
    def __init__(self) -> None:
        if hasattr(signal, "pthread_sigmask"):  # not on Windows
            # The process inherits this thread's mask, so Ctrl-C prints no traceback while it still imports.
            resource_tracker.ensure_running()  # first, because starting it lifts the mask
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        context = multiprocessing.get_context("spawn")
        self.line, their_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(their_end,))
        with their_end:
            self.process.start()

    def close(self) -> None:
        self.process.kill()
        self.process.join()
        self.line.close()


def _serve(line: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    keep_freed_memory()
    with suppress(EOFError, OSError, MemoryError):  # the parent is gone, or will report this death
        prepare, shared = line.recv()
        prepared = prepare(shared)
        while True:
            task, arguments = line.recv()
            line.send(_attempt(task, prepared, *arguments))


def _nothing(prepared: Any) -> None:
    pass


def _attempt(task: Callable[..., Any], *arguments: Any) -> tuple[Any, Exception | None]:
    try:
        return task(*arguments), None
    except Exception as error:
        return None, error


def _end_with_the_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()  # returns after a kill too
    os._exit(0)
