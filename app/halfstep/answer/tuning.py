"""Every fitted number of the answer."""

from dataclasses import dataclass

from halfstep.surrogate.wide.tuning import TUNING as WIDE
from halfstep.tuning import Shared


@dataclass(frozen=True, slots=True)
class Tuning(Shared):
    rows: int = 200  # readings in the model
    searched_rows: int = 80  # of them, for the first search for hyperparameters
    refinements: int = 8  # evaluations of the likelihood, in the search that goes on with all the rows
    surprise: float = 2.0  # the mean z² of new readings, above which an interim fit seeks hyperparameters anew
    fewest_pairs: int = 8  # to judge whether their sides share noise
    shared: float = 1.4  # they do if pairs differ this many times more than the sides of one
    steady: float = 10.0  # but not if repeats differ this many times less than pairs
    fewest_repeats: int = 3  # to judge that
    shared_start: tuple[float, float] = (-5.0, 0.0)  # then the logarithms of the own and shared noise start here
    resolution: float = 1e-6  # of the range of the values: the model's own rounding
    crowd: float = 0.05  # readings within this share of the way from the first ones crowd around the proposal
    neighbours: int = 12  # readings whose residuals check the model at a point
    anchors: int = 4  # the nearest of them, whose levels a value is compared with
    tail_readings: int = 36  # among which those that were set aside are counted
    unexplained: float = 0.4  # of their variance: a model that leaves more, and is biased, has missed a tail
    leap: float = 0.6  # the share of its distance from those levels that is added to a value's standard error
    far: float = 1.25  # the variance that is due to a point's distance from them is added again, times this
    overfit: float = 0.25  # times few/N: the share of the leave-one-out error that may be noise taken for signal
    smoothing: float = 0.35  # the share of its neighbours' median height above a value, added on the lower side
    distrust: float = 5.0  # standard errors: the most that `leap` and `smoothing` may each add
    luck: float = 0.5  # of the variance of passes and fails: the least that counts as noise
    sight: float = 10.0  # a reading this many times farther than both the start and the nearest ones is left out
    cliff: float = 0.5  # of the range of the values: a step between neighbours that is a jump
    gain: float = 2.0  # standard deviations of a modelled difference, for which one setting is preferred to another
    idle: float = 0.2  # a parameter is idle if it gains less than this share of what its move should
    wander: float = 0.5  # scales; a shorter move lies within the pairs, which cannot show that it is idle
    trifle: float = 0.02  # the most of the gain that putting parameters back may cost
    least_trifle: float = 0.001  # and what it may cost even where the noise is less
    stride: float = 2.0  # the longest move to the model's optimum, in radii of the nearer readings
    well: float = 4.0  # a surface this many times more curved near a point than far from it is no bowl
    unsupported: float = 3.0  # a proposal this many times less certain than a measured place is given up
    wild: float = 3.0  # ranges of its neighbours, by which a wild reading lies outside them
    gamble: float = 0.75  # of the way from a setting's value to its interval's upper end: what they must beat
    beside: float = 0.3  # scales, in each parameter: a reading this near to another is a check of it
    margin: float = WIDE.margin  # standard errors by which a limit is kept
    caution: float = 1.2  # standard deviations that are added to a value, when a survey chooses its setting
    swamped: float = 0.55  # of the deviation of the readings: noise that makes up most of it
    likely: float = 0.8  # the chance of giving a value that a setting needs, if it has not been measured
    drawn: int = 1200  # settings at random, among which each choice's best is sought
    varied: float = 0.15  # ranges, by which a quarter as many more differ from the best ones
    contenders: int = 300  # of them, that may be the best of all
    unlikely: float = 0.05  # not those whose chance of counting is less than this share of the highest
    draws: int = 200  # of the function, from each member of the ensemble
    front_items: int = 100
    front_measured: int = 1000  # the best measured settings, among which it is sought
    front_radii: tuple[float, ...] = (0.15, 0.08, 0.04, 0.02)  # in ranges: of the rounds that vary its settings
    front_parents: int = 24  # in each round
    front_children: int = 240
    held_radii: tuple[float, ...] = (1 / 3, 1 / 30)  # times a round's: around the setting that holds a set value
    known: float = 0.3  # deviations of the readings: the most doubt, beside the noise, of an unmeasured setting on it
    clear_trade_off: float = 1.0  # standard deviations by which some setting must lead the compromise in an objective
    front_lead: float = 0.3  # and then each setting those before it
    front_step: float = 0.02  # the share of the front's range that it must lead by on top, if it is not measured
    front_tie: float = 0.01  # of the front's range: the most that a difference may be and yet be a tie
    front_outweighs: float = 5.0  # times such a lead, by which the other setting must be better
    weighed_draws: int = 400  # of every objective, for the chances of the choices
    bias: float = 3.0  # times as much as doubt, a miss counts that the model expects
    fewest_to_give_up: int = 12  # readings, before a set value is said to be out of reach
    stalled: int = 4  # of them, since the miss came within `nearly` times the least
    nearly: float = 1.25


TUNING = Tuning()
