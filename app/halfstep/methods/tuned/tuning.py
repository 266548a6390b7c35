"""Every number of the self-tuned method that does not follow from a formula.

Those of the gain, the momentum and the width were fitted by an evolution strategy, for the least mean logarithm of the
gap that is left on noisy problems of 1 to 100 parameters. The rest are thresholds, chosen for the reason beside them.
Lengths are in units of `Tuned.length`, which is one `scale` at first.
"""

from dataclasses import dataclass

from halfstep.tuning import Shared


@dataclass(frozen=True, slots=True)
class Tuning(Shared):
    # Used throughout
    window: int = 12  # readings or pairs, of which a running figure is made
    growth: float = 1.6  # of a pair or a box that has shown nothing

    # The gain (steps.py)
    trust_radius: float = 0.65
    noise_damping: float = 5.0
    noise_decay: float = 0.28
    settling: float = 10.0  # updates, before the gain starts to decay and the width to grow
    kesten: float = 0.5
    staleness: float = 1.5

    # Momentum and scaling (steps.py)
    memory: float = 3.5  # of the velocity and the alignment, in √n updates
    least_alignment: float = -1.9
    most_alignment: float = 4.0
    momentum: float = 0.95
    carry: float = 0.7
    least_free_step: float = 0.01  # of a typical half-step
    scaling_rate: float = 0.012
    least_scaling: float = -5.0  # a logarithm
    travelling: float = 0.5  # the alignment from which x counts as on its way
    length_growth: float = 0.3
    in_range: float = 10.0  # lengths between the bounds at the least, as with the default `scale`
    most_overshoot: float = 5.0

    # The width (width.py)
    first_c: float = 0.9
    widest_c: float = 1.5
    c_for_noise: float = 2.6
    c_for_distance: float = 0.12
    c_rate: float = 0.05
    swing: float = 1.15
    bias_tolerance: float = 0.6
    bias_cut: float = 0.39
    bias_recovery: float = 0.023
    bias_pace: float = 8.0  # pairs in a sweep, and sweeps
    longest_sweep: int = 32  # beyond this a sweep tells no more of the bias
    deepest_cut: float = 0.8  # a logarithm, as is the next
    least_restraint: float = -3.0
    finest: float = 1e-9  # the least c, and the least `length`

    # Estimates and the average (estimates.py, averaging.py)
    slope_share: float = 0.4  # the newest slope's weight in the mean square
    curvature_fading: float = 0.65
    sharing: float = 0.8  # of the rise that independent noise makes; chance alone often leaves it this low
    centers_kept: int = 6
    averaging_power: float = 2.0
    averaging_restart: float = 0.55

    # Symptoms of a pair that is too wide (width.py)
    least_rise: float = 0.7  # of a parabola's; on a Gaussian peak the slopes are clearest about there
    doubt: float = 1.5  # standard errors; a needless cut is soon undone
    saturation_cut: float = 0.3  # a logarithm, as is the next
    stall_cut: float = 0.08
    steady: float = 0.7  # of the rises over a longer time

    # Bounds and constraints (geometry.py, descent.py)
    side_at_bound: float = 0.25
    integer_side: float = 0.75  # whole steps
    openness: float = 2.5  # a `scale` that is a quarter of the start leaves more of them to go than a tenth of a range
    least_share: float = 0.15  # so that an optimum on that bound is reached
    pressing: float = 1e-3  # of c; a smaller overshoot is rounding

    # Centers (planning.py): one pair in ten has them, and in a long study one in twenty
    center_period: int = 10
    long_study: int = 64  # iterations
    outdated: float = 0.1  # slopes this much smaller belong to another landscape
    overhead: int = 12  # the budget that pays for each iteration of the opening, and for each probe of a round

    # Wild readings and failures (screening.py, backoff.py)
    fence: float = 50.0  # usual excursions; Gaussian noise alone never comes this far
    hazard_memory: int = 9  # pairs, from which the usual excursion and the share of hits are taken
    caution: float = 6.0  # halves the width where a third of the pairs fail

    # The opening (opening.py, scouting.py)
    opening: int = 3  # iterations
    still_flat: float = 1.5  # σ; later readings that differ by less are flat
    dwarfing: float = 4.0  # on a parabola, the optimum then lies within an eighth of the pair's side
    least_narrowing: float = 0.7  # a smaller change is not worth a restart
    most_probes: int = 16
    ties_to_scout: int = 6
    scouts_per_parameter: int = 10  # pairs, and at most one for each `scout_share` of the budget
    scout_share: int = 3

    # Leaps along a valley (leaps.py)
    leap_period: int = 3  # iterations
    first_leap: float = 0.5
    leap_doubt: float = 0.7  # standard deviations that are taken off the gain
    soft: float = 0.25  # of the mean curvature; in a stiffer direction the steps do well enough

    # Limits on side readings (local_limits.py, planning.py)
    recent: int = 64  # readings in the local model; its cost grows with their cube
    tame: float = 4.0  # typical sizes, up to which a side reading counts nearly in full
    restorations: int = 3  # Newton steps
    dual_sweeps: int = 20
    conflict: float = 1e-3  # keeps λ finite where limits contradict each other
    safe_margin: float = 2.0  # standard deviations
    safe_few: float = 6.0  # with N readings, that margin grows by this/N
    safe_opening: float = 0.2  # the first pair's share of c; each later pair adds as much
    safe_sight: float = 2.0  # scales; a search that begins anew keeps no reading from farther away
    safe_tries: int = 5

    # Designs (design.py)
    least_design: int = 12  # trials
    design_readings: int = 300  # a fit costs their cube
    design_radius: float = 5.0  # times c: nearly the whole range at first
    design_shrink: float = 0.2  # the least and the most that the radius changes by, from one design to the next


TUNING = Tuning()
