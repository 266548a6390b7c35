"""A simulated rig: a laser that is to be coupled into a fibre."""

NOISE = 0.02
PARAMETERS = [
    {"name": "tilt", "low": -5, "high": 5},
    {"name": "pan", "low": -5, "high": 5},
    {"name": "focus", "low": 0, "high": 2},
    {"name": "polarizer", "low": 0, "high": 90},
]


def coupling(tilt: float, pan: float, focus: float, polarizer: float) -> float:
    """The share of the light that enters the fibre: 1 at best. The two mirror axes interact."""
    across, along = tilt - 1.8, pan + 1.3
    misses = ((across + 0.4 * along) / 2, along / 2.5, (focus - 1.35) / 0.6, (polarizer - 62) / 35)
    return 1 / (1 + sum(miss**2 for miss in misses))
