"""Several objectives in what a program printed. Each ValueError reads on from "the program"."""

import re
from collections.abc import Sequence

from halfstep.cli.printed import ambiguous, clean, number_at, numbers_alone

_WRAPPER = re.compile(r"\b(?:np\.\w+|array|tensor)(?=\()")  # as Python prints the numbers of NumPy and PyTorch
_NUMBER_START = re.compile(r"[+\u2212-]?(?:\.?\d|(?:nan|inf)\b)", re.IGNORECASE)
_MISSING = re.compile(r"\b(?:None|null)\b")


def printed_values(printed: str, names: Sequence[str]) -> dict[str, float]:
    """A last line of numbers, or else the last number after each name. It is never left to a number's place alone."""
    text = clean(printed).rstrip()
    if values := _in_order(text.rpartition("\n")[2].strip(), names) or _by_name(text, names):
        return values
    example = " ".join(f"{name}=1.5" for name in names)
    raise ValueError(f"printed no objective; print a last line like {example}, or with {len(names)} numbers alone")


def _in_order(line: str, names: Sequence[str]) -> dict[str, float]:
    numbers = numbers_alone(_MISSING.sub("nan", _WRAPPER.sub("", line)))
    if len(numbers) != len(names):
        return {}
    if re.match(r"[+-]?\d+,\d", line) and ("." not in line or re.fullmatch(r"[+-]?\d{1,3}(,\d{3})+\.\d*", line)):
        raise ambiguous(line)
    return dict(zip(names, numbers, strict=True))


def _by_name(text: str, names: Sequence[str]) -> dict[str, float]:
    """A name with a colon and no number is missing, so that an earlier number is not taken in its place."""
    by_case = {name.lower(): name for name in names} | {name: name for name in names}
    any_name = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    label = re.compile(
        rf"""(?<!\w)({any_name})(?!\w)["']?(?: ?[(\[][^()\[\]\n]{{1,20}}[)\]])?[ \t]*+([:=]?)[ \t"'(]*+""", re.I
    )
    text, last = _WRAPPER.sub("", text), dict[str, int]()
    for match in label.finditer(text):
        name = by_case.get(match[1]) or by_case.get(match[1].lower())
        if name and (match[2] or _NUMBER_START.match(text, match.end())):
            last[name] = match.end()
    return {name: number_at(text, at) for name, at in last.items()}
