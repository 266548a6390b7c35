"""Numbers with as many digits as their uncertainty bears."""

import math
import re

_ALL_DIGITS = 15
_ENDLESS = 1e299  # beyond it lies an interval's open end


def number(value: float, digits: int = 6) -> str:
    """Without trailing zeros, and with an exponent only where it saves room."""
    if isinstance(value, int):
        return str(value)
    text = f"{value + 0.0:.{digits}g}"
    if "e+" in text and abs(value) < 1e7:
        return f"{float(text):.0f}"
    return re.sub(r"e\+?(-?)0*", r"e\1", text)


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def _place(size: float) -> int:
    """The power of ten of its first digit."""
    return math.floor(math.log10(abs(size)))


def decimals_for(uncertainty: float) -> int:
    """Those that reach its second digit."""
    return 1 - _place(float(f"{uncertainty:.1e}")) if uncertainty else _ALL_DIGITS


def rounded(value: float, uncertainty: float | None) -> str:
    """As far as the uncertainty's second digit."""
    if isinstance(value, int) or not uncertainty or not 0 < uncertainty < _ENDLESS or not math.isfinite(value):
        return number(value)
    decimals = decimals_for(uncertainty)
    value = round(value, decimals) + 0.0
    digits = _place(value) + 1 + decimals if value else 1
    if -5 <= decimals <= 7 and digits <= _ALL_DIGITS:
        return f"{value:.{max(decimals, 0)}f}"
    return number(value, min(digits, _ALL_DIGITS))


def estimate(value: float | None, stderr: float | None, unit: str = "") -> str:
    if value is None:
        return ""
    spread = "" if stderr is None else f" ± {rounded(stderr, stderr)}"
    return f"{rounded(value, stderr)}{spread} {unit}".rstrip()


def interval(low: float, high: float) -> str:
    def end(value: float) -> str:
        return rounded(value, high / 2 - low / 2) if abs(value) < _ENDLESS else "∞" if value > 0 else "-∞"

    return f"{end(low)} to {end(high)}"
