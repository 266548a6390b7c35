"""The conditions under which the model's linear algebra runs."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from importlib import import_module

import numpy as np
from threadpoolctl import OpenBLASController, ThreadpoolController

NUMERICAL = (np.linalg.LinAlgError, ArithmeticError, ValueError)  # what a fit raises when its numbers break down

# Newer releases of threadpoolctl ignore every other thread until the one that has set a limit says that it is done.
_hand_over = getattr(OpenBLASController, "clear_controlling_thread", lambda: None)


class _Limiter:
    """BLAS's thread count belongs to the process, so the first fit lowers it and the last one restores it."""

    def __init__(self) -> None:
        import_module("scipy.linalg")  # it brings its own BLAS, which must be loaded to be found
        self._blas, self._lock, self._fits = ThreadpoolController().select(user_api="blas"), threading.Lock(), 0

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._fits:
                self._limit = self._blas.limit(limits=1)
                _hand_over()
            self._fits += 1
        try:
            with np.errstate(all="ignore"):
                yield
        finally:
            with self._lock:
                self._fits -= 1
                if not self._fits:
                    self._limit.restore_original_limits()
                    _hand_over()


_limiter, _making = cache(_Limiter), threading.Lock()


def one_thread() -> AbstractContextManager[None]:
    """Hold BLAS to one thread, so that sums come out alike on any number of cores, and silence NumPy's warnings."""
    with _making:
        return _limiter().held()
