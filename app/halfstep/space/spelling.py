"""Whether a name is a typing error for another."""

import unicodedata
from collections.abc import Iterable
from difflib import SequenceMatcher
from functools import lru_cache
from string import digits

_SHORT = 3  # letters: in a name as short as this, another letter makes another word
_OTHER_LETTERS = 4  # two slips, each of which takes one letter away and brings another
_ALIKE = 0.9  # difflib's ratio, which lets a name of ten letters lose two


def mistyped(name: str, known: Iterable[str]) -> str | None:
    """The known name of which this one is most likely a typing error, if any."""
    letters = _letters(name)
    alphabet, others = _alphabet(letters), dict[str, str]()
    for theirs, group in _by_alphabet(tuple(known)).items():
        others |= group if len(alphabet ^ theirs) <= _OTHER_LETTERS else {}
    same = (other for other, theirs in others.items() if theirs == letters)
    return next(same, None) or next((other for other, theirs in others.items() if _is_slip(letters, theirs)), None)


@lru_cache(maxsize=4)
def _by_alphabet(names: tuple[str, ...]) -> dict[frozenset[str], dict[str, str]]:
    """Thousands of parameters are numbered ones, and fall into a few groups that can be passed over whole."""
    groups: dict[frozenset[str], dict[str, str]] = {}
    for name in names:
        letters = _letters(name)
        groups.setdefault(_alphabet(letters), {})[name] = letters
    return groups


def _alphabet(letters: str) -> frozenset[str]:
    return frozenset(letter for letter in letters if not letter.isdigit())


def _letters(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).casefold()
    return "".join(letter for letter in plain if letter.isalnum()) or plain


def _is_slip(one: str, other: str) -> bool:
    """x3 for x2, tlit for tilt, presure for pressure. Not g0 for x0, yield for field, nor pressure_sd for pressure."""
    if abs(len(one) - len(other)) > 2:
        return False
    if one[-1:].isdigit() and other[-1:].isdigit() and one.rstrip(digits) == other.rstrip(digits):
        return True
    head = _shared(one, other)
    tail = _shared(one[head:][::-1], other[head:][::-1])
    mine, theirs = one[head : len(one) - tail], other[head : len(other) - tail]
    if len(mine) == len(theirs) == 2 and mine == theirs[::-1]:
        return len(one) >= _SHORT
    if max(len(mine), len(theirs)) == 1:
        return max(len(one), len(other)) > _SHORT and bool(head or not (mine and theirs))
    return bool(head and mine and theirs) and SequenceMatcher(None, one, other).ratio() >= _ALIKE


def _shared(one: str, other: str) -> int:
    """The number of letters with which both begin."""
    return next((at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other)))
