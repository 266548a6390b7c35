"""Every chosen number of the search. Lengths are root mean squares over the parameters, in `scale`s."""

from dataclasses import dataclass

from halfstep.tuning import Shared


@dataclass(frozen=True, slots=True)
class Tuning(Shared):
    # The survey
    opening: int = 8  # points that are spread evenly
    plate_opening: int = 4  # readings that end this, where batches share a value
    crowding: float = 0.1  # in ranges: two points that are so near in a parameter crowd half as much as equal ones
    most_spread: int = 400  # of the latest points, which a new one keeps away from
    boldness: float = 2.0  # multiplies the deviations: expected improvement looks one step ahead, and so is too greedy
    roam_below: float = 0.06  # the expected improvement, in deviations of the readings, that is not worth a trial
    roam_until: float = 0.65  # of the budget; the rest is for climbing what has been found
    end_slack: float = 0.1  # in ranges: a gap reaches so far beyond the end of a range
    leaders: int = 4  # the best settings so far, around which candidates are drawn
    rivals: int = 16  # and which a new one has to beat
    most_fantasized: int = 100  # of the trials that are out
    out_per_point: int = 24  # for each so many of those, one more point shares a search
    fewest_safe: int = 4  # side readings, before their model has a say in what is safe

    # A survey for a front, or a set value
    front_opening: int = 6  # with several objectives, the later points spread out by themselves
    front_rivals: int = 200  # the best settings so far, among which the front is sought
    front_leaders: int = 12  # of them, around which candidates are drawn
    bold_until: float = 0.85  # of the budget; the rest is for filling in what has been found
    usual_drawn: int = 100  # settings at random
    usual: float = 0.4  # the share of them that is better than the reference, in each objective
    reference_margin: float = 0.3  # deviations of the readings, by which it lies behind a setting that must count
    ends_every: int = 4  # points, of which one may also extend the front's ends
    renamed_from: float = 0.3  # of the budget: from here every other point gives a rare name a second chance
    renamed: int = 200  # candidates for that
    renamed_radius: float = 0.3  # ranges, by which their numbers differ from the leaders'
    met: float = 0.05  # deviations of the readings: with two of the noise, the miss at which a set value is met
    first_band: float = 0.5  # likewise: the miss of a held value that counts at first
    least_band: float = 3.0  # times the least miss so far

    # Repeats in a survey
    check_after: int = 24  # readings, after which one setting among choices is repeated, to see if there is noise
    check_before: int = 16  # if the budget still has room for so many
    target_readings: int = 4  # of a noisy setting that seems to meet the target
    exact_repeats: tuple[int, int, int] = (2, 3, 12)  # that show there is none: of fractions, counts, passes and fails
    noisy_repeats: int = 6  # that show how much there is
    most_forgotten: int = 12_000  # settings that are known to be tried, beyond those in the memory

    # The end of a survey among numbers
    shortest_each: int = 4  # readings for each parameter, and one more such share, before the evidence may end it
    walls: float = 4.0  # the ninth decile's height above the median, over that of the median above the best
    bowl: float = 0.02  # the share of their variance that a quadratic may fail to foresee
    least_promise: float = 0.03  # the expected improvement that is too little, in deviations of the readings
    survey_each: int = 20  # readings, counted likewise, after which it ends anyway
    short_survey: int = 80  # or after half of the budget, if that is more than this

    # The opening
    first_width: float = 0.7  # half the distance between the sides of a pair
    width_jitter: float = 0.5  # each parameter's share of a random pair varies by up to e to this power
    symmetry: float = 0.25  # sides that differ by less than this/√n of their rise above the center are too far out
    narrowing: float = 8.0  # what such a width is divided by
    least_width: float = 1e-8
    first_box: float = 1.7  # half the side of the first space-filling box, in widths
    dark_pace: float = 2.0  # how much faster that box grows when every reading is the same
    tries: int = 12  # random directions from which a pair is chosen

    # The trust region
    resolution: float = 3.0  # in radii, and at most 1
    first_share: float = 0.2  # of the longest step, with no readings
    settled: int = 80  # readings that add a whole share
    widest: float = 4.0  # the widest pair, in steps
    to_bound: float = 0.7  # the share of the way from x to a parameter's only bound that a trial may go
    radius_rate: float = 0.15  # how quickly the radius follows the pairs and steps
    width_rate: float = 0.4  # and the width follows the pairs
    horizon: float = 100.0  # in resolutions; readings beyond it are left out of the fit
    mature: int = 120  # readings, after which the model must earn its trust and its complexity
    bearable: float = 6.0  # the variance of a pair that the model cannot predict, over that of the noise alone
    trust_rate: float = 0.05  # the most that one fit changes the logarithm of the trust length by
    record_gain: float = 0.4  # and what a lowest reading adds to it
    parsimony_rate: float = 1 / 60  # the most that one iteration changes the parsimony by

    # The step
    caution: float = 0.3  # standard deviations that are added to the mean
    newton_steps: int = 2  # for each new pair
    most_newton_steps: int = 12
    dampings: tuple[float, ...] = (1e-6, 1e-3, 3e-3, 8e-3, 0.02, 0.06, 0.17, 0.5, 1.4, 4.0, 11.0, 30.0)
    leaps: int = 2  # lowest readings from which a descent may start instead

    # Limits on side readings
    margin: float = 1.0  # standard deviations by which x keeps a limit
    safe_margin: float = 2.2  # and by which, with `safe`, every trial does
    spare_margin: float = 0.3  # that a step aims for on top, so that it need not land exactly
    corrections: int = 2  # of a step, for the bend of a limit
    safe_width: float = 0.2  # of the first pairs, with `safe`
    first_reach: float = 0.4  # of the reach of side readings, while they are too few for a model
    sought_widths: tuple[float, float] = (0.03, 3.0)  # of the draws that look for a point within the limits
    bisections: int = 6  # that bring an unsafe point back

    # The acquisition
    slope_span: float = 0.2  # in widths: the difference over which a slope's variance is taken
    bound_slack: float = 0.02  # in widths: keeps the stiffness of a constraint finite
    diagonal_probes: tuple[float, ...] = (1.0, 1.0, 2.0, 3.0)  # their lengths, in deviations of the optimum's place
    widths: tuple[float, ...] = (0.3, 0.7, 1.3, 2.2)  # of the candidates in each direction, times the running width
    candidate_jitter: float = 0.3
    squaring: float = 3.0  # a direction is multiplied by this and clipped to ±1, to reach the corners of a box
    least_offset: float = 0.15  # the share of its offset that a pair keeps when it shrinks to fit inside a bound
    check_every: int = 6  # iterations
    checks: tuple[float, ...] = (0.1, 0.5, 0.3)  # what those pairs are narrowed by, in turn
    design_size: int = 48  # pairs that are chosen jointly

    # Exploration
    explore_until: float = 0.7  # of the budget
    explore_iterations: int = 15  # for each parameter, at most
    exploit_every: int = 3  # iterations
    explored_box: float = 10.0  # half its side, in resolutions
    explored_margin: float = 0.08  # of that box: optima are seldom at its very edge, where the variance is largest
    explore_candidates: int = 128
    optimism: float = 2.0  # multiplies the deviation far away, which a fit to one basin understates
    crossings: tuple[float, float] = (0.6, 0.87)  # of the way from a bound that holds a parameter to its other bound
    second_look: float = 0.4  # in first widths: the pair around a lowest reading that the model doubts

    # The parameters' intervals
    draws: int = 400
    distrust: float = 0.65  # the factor on the variances, with plenty of readings
    per_unknown: float = 1.5  # and the terms of a quadratic beyond N/2 add this for each N of them
    most_unknown: float = 2.0
    farthest: float = 10.0  # that a drawn optimum may lie; an interval that reaches a third of it has no end

    # The cost of a fit
    rows: int = 200  # that the memory keeps, and two more for each parameter
    most_rows: int = 480
    spare_rows: int = 200  # that may arrive between two fits
    newest_rows: int = 20  # are never forgotten
    failures: int = 48  # that are remembered
    most_repeats: int = 32
    evaluations: int = 10  # of the likelihood, in one search for hyperparameters
    search_growth: float = 0.125  # a search is due when the study has grown by this share
    check_growth: float = 1.3  # and a check of earlier rows, when today's readings have grown by this factor
    restart_every: int = 4  # searches
    most_restarted: int = 320  # rows
    parameters_per_pair: int = 16  # with a full memory, one more pair shares a fit for each so many


TUNING = Tuning()
