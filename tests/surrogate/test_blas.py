import os
import subprocess
import sys

SCRIPT = """
from concurrent.futures import ThreadPoolExecutor
import scipy.linalg
from threadpoolctl import threadpool_info
from halfstep.surrogate.gp.blas import one_thread

def counts():
    return {one["num_threads"] for one in threadpool_info()}

before = counts()

def fit():
    with one_thread():
        return counts()

with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
    assert first.submit(fit).result() == second.submit(fit).result() == fit() == {1}
assert counts() == before
"""


def test_a_fit_has_one_thread_of_blas_whichever_thread_runs_it():
    """In a process of its own, since the tests' own has only one anyway."""
    subprocess.run([sys.executable, "-c", SCRIPT], check=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "2"})
