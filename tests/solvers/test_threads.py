import subprocess
import sys

import pytest

LATER_IMPORT = """
from simtoll.solvers.threads import one_blas_thread
from threadpoolctl import threadpool_info

with one_blas_thread():
    import scipy.optimize

    print({library["num_threads"] for library in threadpool_info()} - {1})
"""


@pytest.mark.slow
def test_the_limit_holds_for_optimisers_that_are_imported_later(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    done = subprocess.run([sys.executable, "-c", LATER_IMPORT], capture_output=True, text=True, check=True)
    assert done.stdout == "set()\n"
