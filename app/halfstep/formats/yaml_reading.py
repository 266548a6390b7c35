"""YAML 1.2, in which 1e-3 is a number and `no` is a word. What is not text comes with the way it was written."""

import re
from itertools import pairwise
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import YAMLError

from halfstep.formats.bare_words import Bare

_MOST_VALUES = 500_000  # several times those of the largest study
_LOCANTS = re.compile(r"(?:\d++|[NOS])'?,(?:\d++|[NOS])'?-[^\W\d].*")  # as in 1,4-dioxane


class _Constructor(SafeConstructor):
    def construct_object(self, node: Any, deep: bool = False) -> Any:
        if node.id == "sequence" and node.flow_style:
            _check_commas(node.value)
        value = node.value if node.tag == "tag:yaml.org,2002:value" else super().construct_object(node, deep)  # is =
        return Bare(node.value, value) if node.id == "scalar" and not isinstance(value, str) else value


def _check_commas(nodes: list[Any]) -> None:
    for left, right in pairwise(nodes):
        is_tight = left.id == right.id == "scalar" and left.end_mark.index + 1 == right.start_mark.index
        if is_tight and not (left.style or right.style) and _LOCANTS.fullmatch(name := f"{left.value},{right.value}"):
            raise ValueError(f"the comma in {name} would make two choices of it; put quotes around the whole name")


def read_yaml(text: str) -> Any:
    reader = YAML(typ="safe", pure=True)
    reader.Constructor = _Constructor
    try:
        if "*" in text and _size(YAML(typ="safe", pure=True).compose(text), {}) > _MOST_VALUES:
            raise ValueError(f"its aliases stand for more than {_MOST_VALUES:,} values; write the study without them")
        return reader.load(text)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f" (at line {mark.line + 1}, column {mark.column + 1})" if mark else ""
        raise ValueError(f"{getattr(error, 'problem', error)}{where}") from None
    except (LookupError, AttributeError, AssertionError):  # ruamel does not check these
        raise ValueError("a value does not suit its !! tag, or a % line is unknown; remove it") from None


def _size(node: Any, known: dict[int, int]) -> int:
    """The values under a YAML node once its aliases are written out. A hundred characters of text count as one."""
    if id(node) not in known:
        known[id(node)] = _MOST_VALUES + 1  # if it holds itself
        inner = node if isinstance(node, tuple) else getattr(node, "value", "")
        known[id(node)] = 1 + (len(inner) // 100 if isinstance(inner, str) else sum(_size(one, known) for one in inner))
    return known[id(node)]
