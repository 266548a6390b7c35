"""Every chosen number of the self-tuned comparisons. Lengths are in scales."""

from dataclasses import dataclass

from halfstep.tuning import Shared


@dataclass(frozen=True, slots=True)
class Tuning(Shared):
    # The prior is a mixture over every combination of these, so that the results choose among them.
    curvatures: tuple[float, ...] = tuple(10 ** (k / 2) for k in range(-9, 4))  # in saturations per squared width
    curvature_spread: float = 0.45  # relative; it fills the gaps of that grid
    distances: tuple[float, ...] = (0.3, 1.0, 3.0, 10.0)  # from the start to the optimum
    distance_shares: tuple[float, ...] = (0.2, 0.45, 0.3, 0.05)
    skews: tuple[float, ...] = (0.02, 0.12, 0.35, 1.0, 4.0)  # each derivative over the one before it
    skew_shares: tuple[float, ...] = (0.15, 0.25, 0.35, 0.2, 0.05)
    # How much the parameters of one study differ, in steps of those grids.
    shape_spread: float = 0.45
    curvature_spreads: tuple[float, ...] = (0.6, 1.2, 3.0)
    exceptions: float = 0.02
    pooling_rounds: int = 2
    coupling: float = 0.5  # how far a slope may change when the others move, against a move of its own

    first_width: float = 1.0
    widest: float = 4.0
    widening: float = 1.5  # from one fit to the next, at most
    lopsided: tuple[float, ...] = (0.0, 0.12, -0.12, 0.3, -0.3)  # how far the middle may lie off x, in widths
    ramp: float = 8.0  # matches; after m of them no width exceeds √(1 + m/ramp)
    dither: float = 0.3  # the random part of an arm; unequal pairs tell a slope from the higher terms
    trust: float = 0.75  # the longest step, in widths
    first_fit: int = 4  # results
    refit_share: float = 0.1  # of the results so far
    longest_batch: int = 200

    window: int = 128  # matches
    shortest_window: int = 16
    window_coordinates: int = 16_000  # so it is shorter where there are many parameters
    link_rounds: int = 2
    jitter: float = 1e-7  # of the kernel's diagonal, which keeps its inverse accurate where there is no noise
    wild: float = 8.0  # upper quartiles of the results' sizes
    ceiling_share: float = 0.1  # so many results of the largest size show that it is the largest possible
    headroom: float = 2.0  # otherwise, the saturation over that size
    least_slope: float = 0.05  # of the link: even a sure win is sometimes lost

    check_every: int = 16  # matches, of which one is against the start
    late_check_every: int = 5
    late: float = 0.7  # of the budget
    pending_checks: int = 15
    fewest_checks: int = 2


TUNING = Tuning()
