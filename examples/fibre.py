"""Keep light coupled into a fibre while the bench drifts. The rig is simulated, and no server is needed."""

import math
import random

from halfstep import Optimizer

MODE_RADIUS, DEPTH_OF_FOCUS = 2.6, 25.0  # µm
MINUTES, KNOCK = 1440, 900  # a day with one reading a minute, and when someone knocks the table
START = {"x": 0.0, "y": 0.0, "z": 0.0}


def coupling(stage, minute):
    """The share of the light that enters the fibre: the overlap of two Gaussian modes."""
    warmth = 1 - math.exp(-minute / 500)
    x = stage["x"] - 0.6 - 2.5 * warmth
    y = stage["y"] - 0.8 * math.sin(minute / 150) - 1.5 * (minute >= KNOCK)
    z = stage["z"] + 4 - 15 * warmth
    defocus = 1 + (z / DEPTH_OF_FOCUS) ** 2
    return math.exp(-(x**2 + y**2) / MODE_RADIUS**2 / defocus) / defocus


optimizer = Optimizer(
    parameters={"x": (-10, 10), "y": (-10, 10), "z": (-60, 60)}, direction="maximize", track=True, seed=1
)
noise, tracked, left_alone = random.Random(1), [], []
for minute in range(MINUTES):
    trial = optimizer.ask()
    tracked.append(coupling(trial.params, minute))
    left_alone.append(coupling(START, minute))
    optimizer.tell(trial, tracked[-1] + noise.gauss(0, 0.005))  # put your power meter here
    if minute % 240 == 239:
        best = optimizer.recommendation
        print(
            f"hour {minute // 60 + 1:2}: coupling {best.value:.3f} ± {best.stderr:.3f}, "
            f"x drifts by {60 * best.drift['x']:+.2f} µm an hour"
        )

print(f"mean coupling: {sum(tracked) / MINUTES:.1%} tracked, {sum(left_alone) / MINUTES:.1%} left alone")
