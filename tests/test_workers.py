import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from operator import add, truediv

import psutil
import pytest

from simtoll.workers import WorkerDiedError, Workers

pytestmark = pytest.mark.slow

# Each task's first argument is the prepared text: `eval` and `exec` run it.
PID = "__import__('os').getpid()"


def test_what_is_prepared_once_serves_every_task():
    with closing(Workers(2, int, "40")) as workers:
        futures = [workers.submit(add, each) for each in range(5)]
        assert [future.result() for future in futures] == [40, 41, 42, 43, 44]


def test_workers_get_what_is_shared_as_it_was_at_first():
    shared = [1, 2]
    with closing(Workers(1, sum, shared)) as workers:
        shared.append(4)
        assert workers.submit(add, 0).result() == 3


def test_a_task_that_raises_keeps_its_process():
    with closing(Workers(1, str, PID)) as workers:
        before = workers.submit(eval).result()
        assert isinstance(workers.submit(truediv, 2).exception(), TypeError)
        assert workers.submit(eval).result() == before != os.getpid()


def test_a_process_that_dies_takes_only_its_own_task():
    with closing(Workers(1, int, "3")) as workers:
        futures = [workers.submit(add, 1), workers.submit(os._exit), workers.submit(add, 2)]
        assert isinstance(futures[1].exception(), WorkerDiedError)
        assert (futures[0].result(), futures[2].result()) == (4, 5)


def test_a_death_halfway_through_an_answer():
    half = "import gc, os; line, = (each for each in gc.get_objects() if type(each).__name__ == 'Connection')"
    half += "; os.write(line.fileno(), (1000).to_bytes(4) + b'half'); os._exit(1)"
    with closing(Workers(1, str, half)) as workers:
        assert isinstance(workers.submit(exec).exception(60), WorkerDiedError)


def test_closing_ends_work_that_is_under_way(tmp_path):
    note = tmp_path / "pid"
    workers = Workers(1, str, f"open({str(note)!r}, 'w').write(str({PID})); __import__('time').sleep(600)")
    running, waiting = workers.submit(exec), workers.submit(exec)
    while not (note.exists() and note.read_text()):
        time.sleep(0.02)
    workers.close()
    assert (running.done(), waiting.done(), psutil.pid_exists(int(note.read_text()))) == (True, True, False)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT], ids=lambda number: number.name)
def test_no_busy_worker_outlives_its_parent(number):
    program = """if True:
        from contextlib import closing, suppress
        from simtoll.workers import Workers
        busy = "print('busy', flush=True)\\nwhile True: pass"
        with suppress(KeyboardInterrupt), closing(Workers(1, str, busy)) as workers:
            workers.submit(exec).result()
    """
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    parent = subprocess.Popen([sys.executable, "-c", program], start_new_session=True, **pipes)
    assert parent.stdout.readline() == "busy\n"
    (os.killpg if number == signal.SIGINT else os.kill)(parent.pid, number)
    assert parent.communicate(timeout=60) == ("", "")  # the pipes close only once the worker has gone too
