"""Every chosen number of the wide model and its search. Variances are in units of that of the warped readings."""

from dataclasses import dataclass

from halfstep.tuning import Shared


@dataclass(frozen=True, slots=True)
class Tuning(Shared):
    # The prior: medians, and the standard deviations of logarithms
    apart: float = 4.0  # the squared distance between two random settings, in lengthscales
    names_apart: float = 0.5  # the factor on a name's share of it
    described: float = 0.7  # the part of that share which its descriptors take
    own_spread: float = 1.5  # of one parameter's share
    descriptor_spread: float = 1.0  # of one descriptor's, on top of that
    common_spread: float = 0.8  # of all together
    amplitude: float = 1.5
    amplitude_spread: float = 0.7
    noise: float = 0.003
    noise_spread: float = 2.5
    least_noise: float = 1e-7
    alone: float = 0.2
    outward: float = 0.05
    warp_odds: float = 2.0
    plain_spread: float = 1.2
    level: float = 1.0  # the variance of the mean of all settings
    pessimism: float = 0.4
    lot: float = 0.3  # and of the offset of rows that were added together
    knee: float = 3.0  # how far above the median, in its distance from the best, the warp turns into a logarithm
    other_knees: tuple[float, ...] = (1.0, 0.3, 0.1)
    side_knee: float = 3.0

    doubt: float = 6.0  # a stated variance grows by 1 + this/N, since N readings bear out the prior only so far
    surprise: float = 3.0  # ranges of all the other readings, by which a surprising one lies below them
    fewest_usual: int = 5  # such others
    steepest: float = 3.0  # in knees: a reading that is warped higher counts ever less

    # The fit
    members: int = 12  # of an ensemble of few readings
    fewest_members: int = 2
    member_rows: int = 600  # the most that members times readings may be
    rows: int = 300
    searched_rows: int = 120  # of them, for the search for hyperparameters
    steps: int = 10
    first_step: float = 0.4

    # The search
    drawn: int = 400  # points, at random, unless all the settings can be listed
    beyond: float = 0.1  # the share of a range beyond each end from which draws fall onto that end
    spread_drawn: int = 100
    spread_beyond: float = 0.0
    parents: int = 5  # the best points so far, which each round varies
    children: int = 150
    radii: tuple[float, ...] = (0.2, 0.08, 0.03)  # of the rounds, in ranges
    fantasies: int = 4  # of what the trials that are out will read, for each member


TUNING = Tuning()
