"""The numbers that say which choices are alike."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from halfstep import caps
from halfstep.arrays import Matrix
from halfstep.space.choices import Menu, written
from halfstep.validation import Label, Number, quoted, shown


def _keyed_by_text(given: Any) -> Any:
    if isinstance(given, str):
        raise ValueError(
            f"only a study file can name a table such as {shown(given)}; send {{choice: {{name: number}}}}"
        )
    if not isinstance(given, Mapping):
        return given
    return {written(key.item() if hasattr(key, "item") else key): row for key, row in given.items()}


Descriptors = Annotated[
    dict[Label, Annotated[dict[Label, Number], Field(max_length=caps.DESCRIPTORS)]], BeforeValidator(_keyed_by_text)
]


def table_of(descriptors: Mapping[str, Mapping[str, float]], menu: Menu) -> Matrix:
    """A row for each choice that is known. It raises a ValueError that gives the mend.

    A table may describe more than the study uses, so a row of no choice is passed over.
    """
    exact = {label: row for label, row in descriptors.items() if menu.is_label(label)}
    rows = {menu.code_of_label(label): row for label, row in exact.items()}
    for label in descriptors.keys() - exact.keys():
        if len(codes := menu.candidates(label)) == 1:
            rows.setdefault(codes[0], descriptors[label])
    names = list(dict.fromkeys(name for code in sorted(rows) for name in rows[code]))
    missing = [menu.label(menu.choice(code)) for code in menu.codes.tolist() if code not in rows]
    if descriptors and missing:
        raise ValueError(f"there are none for {quoted(missing)}; give each choice its row, or leave out descriptors")
    for code, row in rows.items():
        if len(row) < len(names):
            lacking = quoted(name for name in names if name not in row)
            raise ValueError(f"{shown(menu.choice(code))} has no {lacking}; give every choice the same descriptors")
    return np.array([[rows[code][name] for name in names] for code in menu.codes.tolist()], float)
