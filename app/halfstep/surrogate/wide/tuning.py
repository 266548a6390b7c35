"""Every chosen number of the wide model and its search. Variances are in units of that of the warped readings."""

from dataclasses import dataclass

from halfstep.tuning import Shared


@dataclass(frozen=True, slots=True)
class Tuning(Shared):
    # The prior: medians, and the standard deviations of logarithms
    apart: float = 4.0  # the squared distance between two random settings, in lengthscales
    names_apart: float = 0.45  # the factor on a name's share of it
    described: float = 0.7  # the part of that share which its descriptors take
    own_spread: float = 1.3  # of one parameter's share
    descriptor_spread: float = 1.0  # of one descriptor's, on top of that
    common_spread: float = 0.8  # of all together
    amplitude: float = 1.0  # the variance of Matérn's part
    amplitude_spread: float = 0.7
    alone: float = 0.2  # and those of the two plain parts
    outward: float = 0.05
    plain_spread: float = 1.2
    noise: float = 0.002  # that a search expects
    wary_noise: float = 0.3  # and that intervals and limits allow for
    noise_spread: float = 2.5
    least_noise: float = 1e-7
    level: float = 1.0  # the variance of the mean of all settings
    margin: float = 1.29  # standard deviations by which a limit is surely kept: a chance of just over 0.9
    doubt: float = 12.0  # a stated variance grows by 1 + this/N, since N readings bear out the prior only so far

    # Earlier rows
    lot: float = 0.4  # the variance of each source's own level
    kin: float = 2.5  # the median of artanh(a source's correlation with what all have in common)
    kin_elsewhere: float = 1.5  # the same, in another context
    kin_spread: float = 1.6
    kin_grid: tuple[float, ...] = (-0.97, -0.8, 0.0, 0.5, 0.8, 0.93, 0.98, 0.998)  # the values that today's may take
    kin_odds: tuple[float, ...] = (2, 1, 8, 3, 6, 10, 20, 50)  # and their prior
    kin_odds_elsewhere: tuple[float, ...] = (4, 3, 22, 8, 15, 20, 18, 10)
    first_kin: float = 0.93  # today's, until it has a reading
    level_gap: float = 0.5  # ranges between two sources' values, beyond which one is shifted at the outset
    size_gap: float = 6.0  # and the ratio of their spreads, beyond which it is scaled
    fewest_to_scale: int = 3  # of today's readings
    unrelated: float = 0.3  # a correlation with today's readings, below which a source disagrees
    earlier_rows: int = 100  # in a model
    searched_earlier: int = 40  # of them, for the search for hyperparameters
    earlier_cost: int = 2  # further rows that each counts for in `member_rows`, which keeps an ask quick

    # The readings
    pessimism: float = 0.1  # standard deviations by which the mean of all settings is taken to be worse than theirs
    knee: float = 3.0  # how far above the median, in its distance from the best, the warp turns into a logarithm
    steepest: float = 3.0  # in knees: a reading that is warped higher counts ever less
    match_knee: float = 2.0  # the same on both sides of a set value, in the median of the first readings' misses
    first_misses: int = 8
    slack: float = 0.5  # of the least miss: a setting that misses by so much more still holds a set value
    least_code: float = 999.0  # among choices, no smaller value is taken for a code
    surprise: float = 3.0  # ranges of all the other readings, by which a surprising one lies below them
    fewest_usual: int = 5  # such others

    # The fit
    members: int = 6  # of an ensemble of few readings
    fewest_members: int = 2
    member_rows: int = 500  # the most that members times readings may be
    rows: int = 300  # readings in a model
    searched_rows: int = 120  # of them, for the search for hyperparameters
    steps: int = 7  # of that search
    first_step: float = 0.5  # in standard deviations of the prior

    # The search
    drawn: int = 200  # points, at random, unless all the settings can be listed
    beyond: float = 0.1  # the share of a range beyond each end from which draws fall onto that end
    spread_drawn: int = 100  # for a point that only fills the space; the best of more would crowd into the corners
    parents: int = 5  # the best points so far, which each round varies
    children: int = 100  # in each round
    radii: tuple[float, ...] = (0.12, 0.04)  # of the rounds, in ranges
    fine_radii: tuple[float, ...] = (0.12, 0.03, 0.006, 0.001)  # where a value is set, which takes a close hit
    first_radius: float = 0.14  # around the best settings so far
    shortlist: int = 200  # of the listed settings, that the next few points of a batch are chosen among
    shortlist_uses: int = 5
    fantasies: int = 4  # of what the trials that are out will read, for each member


TUNING = Tuning()
