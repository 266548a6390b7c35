"""The answer, apart from the search: a setting that the measurements support, and the value to expect there.

It is a pure function of the domain, the readings and the method's proposal, and the same for every method.
"""

from halfstep.answer.answering import Answer, Forecast, answer, forecast, is_vouched
from halfstep.answer.nearby import Nearby
from halfstep.answer.surface import Values, handed_out
from halfstep.answer.symptoms import contradicted, exact_repeats, follows_previous, two_outcomes
from halfstep.answer.tuning import TUNING

MOST_PARAMETERS = TUNING.most_parameters

__all__ = [
    "MOST_PARAMETERS",
    "Answer",
    "Forecast",
    "Nearby",
    "Values",
    "answer",
    "contradicted",
    "exact_repeats",
    "follows_previous",
    "forecast",
    "handed_out",
    "is_vouched",
    "two_outcomes",
]
