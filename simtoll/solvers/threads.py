"""One BLAS thread. Its sums depend on the number of threads, and results must repeat."""

from contextlib import AbstractContextManager
from functools import cache

import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded to be found)
from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)  # finding the libraries takes longer than a small run


def one_blas_thread() -> AbstractContextManager:
    """In force at once, and until the end of the `with` block if there is one."""
    return _controller().limit(limits=1)
