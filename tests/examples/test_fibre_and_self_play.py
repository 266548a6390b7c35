import re
import subprocess
import sys

from tests.examples.test_loops import EXAMPLES


def percentages(example):
    """Those in the last line that it prints."""
    printed = subprocess.check_output([sys.executable, EXAMPLES / example], text=True, timeout=300)
    return [float(number) for number in re.findall(r"([\d.]+)%", printed.splitlines()[-1])]


def test_the_fibre_stays_coupled():
    tracked, left_alone = percentages("fibre.py")
    assert tracked > 98 and left_alone < 50


def test_the_tuned_player_beats_the_start():
    share, low, high = percentages("self_play.py")
    assert 60 < low < share < high < 75
