"""Numbers as instruments, spreadsheets and people write them."""

import math
import re
from contextlib import suppress

from halfstep.validation import shown

# A space may stand for the exponent's plus, which a form that was not escaped has lost.
_NUMBER = re.compile(r"([+-]?)([0-9]*+)(?:([.,])([0-9]*+))?(?:[ed]([+\- ]?[0-9]++))?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NOT_A_NUMBER = re.compile(r"[+-]?(?:[qs]?nan(?:\(\w*\))?|1\.#(?:[qs]nan|ind)0*)|na|n/a|#n/a|#nv|null|none")
_FAILURE = re.compile(r"(?:fail|failed|failure|err|error|n\.a|invalid)[.!]?")
# A leading zero, more digits than a float holds, or a bare exponent: 0012, a barcode and the well 3E7 are labels.
_LABEL = re.compile(r"[+-]?(?:0[0-9].*|[0-9]{16,}|[0-9]++[EDd][0-9]++)")
_TOO_LARGE = re.compile(r"[+-]?(?:inf|infinity|∞|1\.#inf0*|ovf|overflow|overload|ovld|over|ol)")
_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})
_TIDY |= {0xFF00 + offset: chr(0x20 + offset) for offset in range(1, 0x5F)}  # the wide signs of East Asian keyboards
_EXACT_DIGITS = 30


def tidy(text: str) -> str:
    return (text if text.isascii() else text.translate(_TIDY)).strip().strip("\0").lower()


def might_be_thousands(text: str) -> bool:
    """Like 1,234 or 1.234."""
    return _GROUPED.fullmatch(text) is not None


def decimal_mark(text: str) -> str:
    """The decimal mark that this tidy text proves, or ''."""
    match = _NUMBER.fullmatch(text)
    return match[3] if match and match[3] and match[4] and not might_be_thousands(text) else ""


def read_number(written: str) -> int | float:
    """A word for a failed measurement gives NaN or an infinity. Raises ValueError with the cause and the mend."""
    text = tidy(written)
    match = _NUMBER.fullmatch(text)
    if match and (match[2] or match[4]):
        sign, whole, mark, fraction, exponent = match.groups()
        if mark == "," and might_be_thousands(text):
            raise ValueError(
                f"the comma in {shown(written)} could mark thousands or decimals; "
                f"write {text.replace(',', '')} or {text.replace(',', '.')}"
            )
        if not mark and not exponent and len(whole) <= _EXACT_DIGITS and (int(whole) or sign != "-"):
            return int(text)
        return float(f"{sign}{whole}.{fraction or 0}e{(exponent or '0').strip()}")
    if _NOT_A_NUMBER.fullmatch(text) or _FAILURE.fullmatch(text):
        return math.nan
    if _TOO_LARGE.fullmatch(text):
        return -math.inf if text.startswith("-") else math.inf
    if "," in text:
        raise ValueError(f"{shown(written)} has a comma and is not one number; write one number, like 1234.5")
    raise ValueError(f"{shown(written)} is not a number; write one number without a unit, like 1.5 or 2e-3")


def is_word_for_a_failure(written: str) -> bool:
    return any(words.fullmatch(tidy(written)) for words in (_NOT_A_NUMBER, _FAILURE, _TOO_LARGE))


def number_or_text(written: str) -> int | float | str:
    """For a side reading, whose type nobody has declared. It is a number only if nothing is lost by that."""
    with suppress(ValueError):
        if not _LABEL.fullmatch(written.strip()) and math.isfinite(number := read_number(written)):
            return number
    return written
