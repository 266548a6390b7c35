"""Replies as lines of text, for clients without a JSON library."""

from collections.abc import Sequence

from halfstep.formats.layouts import setting_cells
from halfstep.space.parameters import Parameter
from halfstep.study.replies.views import Assignment, Batch, Receipt

SEPARATORS = {"text": " ", "tsv": "\t"}

_ABSENT = "NaN"  # a shell would skip an empty field, and LabVIEW would read it as 0


def lines(content: Assignment | Receipt | Batch, wanted: str, parameters: Sequence[Parameter]) -> str:
    """`text` has `x`, so a program can scan it for numbers. `tsv` has the choices: none holds a tab or a line break."""

    def words(item: Assignment | Receipt) -> tuple[object, ...]:
        if isinstance(item, Receipt):
            return item.outcome, item.trial
        point = item.x if wanted == "text" else setting_cells(parameters, item.params)
        return item.action, item.trial, *point, *(("versus", *item.versus.x) if item.versus else ())

    rows = ([*map(words, content.items)] or [(content.action, -1)]) if isinstance(content, Batch) else [words(content)]
    return "".join(SEPARATORS[wanted].join(_ABSENT if one is None else str(one) for one in row) + "\n" for row in rows)
