"""A stand-in for an experiment. `python3 reaction.py 50 4` prints the yield in % after 4 hours at 50 °C."""

import math
import os
import random
import sys

temperature, hours = map(float, sys.argv[1:])
true_yield = 90 * math.exp(-(((temperature - 95) / 60) ** 2) - ((hours - 3) / 4) ** 2)
noise = random.Random(os.environ.get("HALFSTEP_TRIAL")).gauss(0, 1)  # seeded, so that a study can be repeated
print(f"{true_yield + noise:.1f}")
