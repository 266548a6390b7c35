"""The problems, gains and printed figures of section 3 of Li, Xia and Xu's paper."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from halfstep.methods.base import GainSequences

NOISE = 0.01
THRESHOLDS = (1e-2, 1e-3)
TEST_I_ITERATIONS = 5_000
_UNREACHED_ITERATIONS = 10_000  # for a row that the paper gave up on, after 100,000


def rosenbrock(x: Sequence[float]) -> float:
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def beale(x: Sequence[float]) -> float:
    u, v = x
    return (1.5 - u * (1 - v)) ** 2 + (2.25 - u * (1 - v**2)) ** 2 + (2.625 - u * (1 - v**3)) ** 2


def powell(x: Sequence[float]) -> float:
    return (x[0] + 10 * x[1]) ** 2 + 5 * (x[2] - x[3]) ** 2 + (x[1] - 2 * x[2]) ** 4 + 10 * (x[0] - x[3]) ** 4


def quartic(x: Sequence[float]) -> float:
    return sum(v * v * (1 + v * (0.1 + 0.01 * v)) for v in x)


@dataclass(frozen=True)
class Experiment:
    group: str  # a problem of Test I, or a table of Test II
    label: str
    f: Callable[[Sequence[float]], float]
    start: tuple[float, ...]
    method: str
    gains: GainSequences
    iterations: int
    printed: tuple[int | None, ...] = ()  # iterations to each threshold


def _test_i(
    group: str, f: Callable[[Sequence[float]], float], start: tuple[float, ...], gains: GainSequences
) -> list[Experiment]:
    methods = {"SPSA": "spsa", "SPSA1-A": "spsa1a"}
    return [Experiment(group, label, f, start, method, gains, TEST_I_ITERATIONS) for label, method in methods.items()]


def _test_ii(group: str, gains: GainSequences, *printed: tuple[int, int | None]) -> list[Experiment]:
    # The printed start has four numbers for five dimensions; this one gives the tables.
    start = (0.1,) * 5
    # The paper's SPSA1 divides by 2c_k where ours divides by c_k, so ours gets half the gain.
    rows = [("SPSA", "spsa", gains), ("SPSA1", "spsa1", replace(gains, a=gains.a / 2)), ("SPSA1-A", "spsa1a", gains)]
    return [
        Experiment(
            group, label, quartic, start, method, own, last * 3 // 2 if last else _UNREACHED_ITERATIONS, (first, last)
        )
        for (label, method, own), (first, last) in zip(rows, printed, strict=True)
    ]


SECOND_GAINS = "SPSA1-A, second gains"
_POWELL = _test_i("Powell", powell, (3, -1, 0, 1), GainSequences(0.08, 0.1, 1000, 0.602, 0.101))
TEST_I = [
    *_test_i("Rosenbrock", rosenbrock, (-1.2, 1), GainSequences(0.1, 0.1, 2200, 0.602, 0.101)),
    *_test_i("Beale", beale, (1, 1), GainSequences(1, 0.1, 30, 1, 0.16667)),
    *_POWELL,
    replace(_POWELL[1], label=SECOND_GAINS, gains=GainSequences(0.02, 0.1, 100, 0.602, 0.101)),
]
TEST_II = [
    *_test_ii("Table 4", GainSequences(0.17, 0.06, 20, 1, 0.16667), (206, 7711), (3930, None), (80, 784)),
    *_test_ii("Table 5", GainSequences(0.27, 0.06, 100, 1, 0.16667), (349, 3738), (2172, None), (144, 711)),
]
