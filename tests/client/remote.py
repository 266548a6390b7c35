"""Measurements for other processes, which start sooner since this imports so little."""

import os
import signal
import time


def measure(params):
    return sum(value**2 for value in params.values())


def with_process(params):
    return {"value": measure(params), "extras": {"process": os.getpid()}}


def is_first(mark):
    try:
        mark.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def dying(folder, params):
    """The third to begin dies while two others are measuring, and the seventh dies too."""
    turn = next(turn for turn in range(100) if is_first(folder / str(turn)))
    if turn < 2:
        time.sleep(100)
    if turn == 2:
        os.kill(os.getpid(), signal.SIGKILL)
    if turn == 6:
        os._exit(3)
    return measure(params)


class StubbornError(Exception):
    def __init__(self, port, cause):  # so that it cannot be unpickled
        super().__init__(f"{port}: {cause}")


def failing(params):
    raise StubbornError("COM3", "no reply")
