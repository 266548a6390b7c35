"""Tune a player of the dice game Pig by letting it play against itself. No server is needed.

On your turn you roll a die as often as you dare, and add up the rolls. A 1 ends the turn with nothing. If you hold
before that, the sum is added to your score. The first to reach 100 wins.
"""

import random

from halfstep import Optimizer

GOAL, GAMES = 100, 16
PARAMETERS = [
    {"name": "hold", "start": 10, "low": 2, "high": 50},  # hold when the turn is worth this much
    {"name": "chase", "start": 0, "low": -1, "high": 1},  # and this much more for each point that you trail by
    {"name": "race", "start": 5, "low": 0, "high": 60},  # never hold once the opponent is this near to the goal
]
dice = random.Random(1)


def turn(player, own, other):
    """The points that one turn brings."""
    enough = GOAL if other >= GOAL - player["race"] else player["hold"] + player["chase"] * (other - own)
    points = 0
    while (roll := dice.randint(1, 6)) != 1:
        points += roll
        if points >= min(enough, GOAL - own):
            return points
    return 0


def game(players, mover):
    """+1 if the first player wins, and −1 if the second does."""
    scores = [0, 0]
    while max(scores) < GOAL:
        scores[mover] += turn(players[mover], scores[mover], scores[1 - mover])
        mover = 1 - mover
    return 1 if scores[0] >= GOAL else -1


def match(params, versus):
    """Wins less losses. The players take turns to begin."""
    return sum(game((params, versus), number % 2) for number in range(GAMES))


if __name__ == "__main__":
    optimizer = Optimizer(parameters=PARAMETERS, direction="maximize", compare=True, budget=600, confirm=100, seed=1)
    best = optimizer.optimize(match)
    share, low, high = (0.5 + gain / (2 * GAMES) for gain in (best.value, best.value_low, best.value_high))
    print("tuned: hold {hold:.1f} chase {chase:.2f} race {race:.1f}".format(**best.params))
    print(f"it wins {share:.1%} of its games against the start ({low:.1%} to {high:.1%})")
