"""What is drawn when a study is made: its id, and its name and seed where the user gave none."""

import secrets

from halfstep import limits
from halfstep.study.definition import Definition
from halfstep.study.specification import Specification

# Letters first, so that no spreadsheet takes an id for a number.
_LETTERS = "abcdefghjkmnpqrstuvwxyz"


def define(specification: Specification) -> Definition:
    study_id = "".join(secrets.choice(_LETTERS if place < 4 else _LETTERS + "23456789") for place in range(12))
    seed = secrets.randbelow(limits.LARGEST_INTEGER + 1)
    return Definition.of(study_id, specification.filled(f"study-{study_id}", seed))
