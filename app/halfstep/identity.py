"""Making a study, and drawing its id, and its name and seed where the user gave none."""

import secrets

from halfstep import caps
from halfstep.study.ledger.in_memory import MemoryStorage
from halfstep.study.ledger.ledger import Ledger
from halfstep.study.rules import continuing, stopping
from halfstep.study.specification.definition import Definition
from halfstep.study.specification.specification import Specification
from halfstep.study.study import Study, first_state

# Letters first, so that no spreadsheet takes an id for a number.
_LETTERS = "abcdefghjkmnpqrstuvwxyz"


def define(specification: Specification) -> Definition:
    study_id = "".join(secrets.choice(_LETTERS if place < 4 else _LETTERS + "23456789") for place in range(12))
    seed = secrets.randbelow(caps.LARGEST_INTEGER + 1)
    return Definition.of(study_id, specification.filled(f"study-{study_id}", seed))


def new_study(specification: Specification, now: float, source: Study | None = None) -> Study:
    """`source` is the study that it continues. What it takes over is among its ledger's changes."""
    definition = define(specification if source is None else continuing.specification(specification, source))
    study = Study(definition, first_state(definition), Ledger(MemoryStorage()), now)
    if source is not None:
        continuing.inherit(study, source)
    stopping.settle(study)
    return study
