"""Every chosen number of tracking. Lengths are in scales, times in measurements, and σ is the noise."""

from dataclasses import dataclass

from halfstep.tuning import Shared


@dataclass(frozen=True, slots=True)
class Tuning(Shared):
    # The models of motion, as standard deviations for one measurement. The readings choose among them.
    walks: tuple[float, ...] = tuple(10 ** (-k / 2) for k in range(2, 13))  # of the position's random change
    accelerations: tuple[float, ...] = tuple(10 ** (-k * 2 / 3) for k in range(4, 15))  # of the velocity's
    first_age: float = 1000.0  # a velocity starts as uncertain as it would become in this time
    switching: float = 0.002  # the chance that the motion changes its kind between two visits
    level_unit: float = 30.0  # σ; for the level, this takes the place of a scale

    # In standard deviations.
    agreeing: float = 2.5
    wild: float = 5.0

    first_width: float = 0.3
    pioneers: int = 3  # parameters, whose median width is the first width of those after them
    widest: float = 2.5
    narrowest: float = 1e-6
    widening: float = 1.5
    narrowing: float = 2.0
    trust: float = 2.0  # the longest step, in widths
    clear_bend: float = 8.0  # σ, by which the sides of an acquiring pair should lie above the center
    probing: float = 0.5  # the squared width, over the variance of the optimum
    curvature_error: float = 0.25  # relative; the loss is not quite a parabola
    curvature_drift: float = 0.02  # relative, from one visit to the next
    skew_error: float = 0.05  # widths, by which a lopsided peak may shift the vertex
    fading: float = 0.95  # of what earlier visits showed: the lag, and slope and curvature while acquiring
    centers_every: int = 4  # visits
    rarest_visit: float = 0.1  # the least share of its turns that a stepped parameter takes

    first_centers: int = 6
    noise_window: int = 48  # differences between repeated readings
    dark_visits: int = 6  # beyond two for each parameter, before the search begins
    search_share: float = 0.75
    search_growth: float = 1.03  # of the radius, with each iteration in the dark
    farthest: float = 30.0  # where there are no bounds

    # Limits on side readings.
    least_window: int = 64  # readings in the model
    window_each: int = 8  # for each parameter, which makes two or three visits
    most_window: int = 160  # a fit costs its cube
    margin: float = 3.0  # standard deviations of the model, by which x stays inside
    unseen: float = 0.5  # σ, by which a limit may drift before the readings show it
    least_margin: float = 0.8  # the share of that which a safe trial must keep
    safe_width: float = 0.06  # of the first pairs
    cuts: int = 8  # places that are tried on the way to one that is not vouched for
    restorations: int = 6  # Newton steps
    near_enough: float = 0.2  # standard deviations of the model, at which they end
    tenure: float = 2.0  # how much steeper a parameter must be to take a limit over from another
    last_resort: float = 0.05  # what its slope counts for if it moves in steps, or is near a bound


TUNING = Tuning()
