"""Keeping what has been worked out of each study, so that a restart costs no fit."""

import hashlib
import logging
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import msgspec
from sqlalchemy import bindparam, insert, select, update
from sqlalchemy.exc import IntegrityError

from halfstep.errors import UnavailableError
from halfstep.store import codec
from halfstep.store.database import Database
from halfstep.store.reading import Reader
from halfstep.store.statements import Query
from halfstep.store.tables import answers
from halfstep.study.specification.definition import Definition
from halfstep.version import __version__

_log = logging.getLogger("halfstep")

_READ = Query(select(answers.c.basis, answers.c.found).where(answers.c.study_id == bindparam("of")))


def _basis(definition: Definition) -> str:
    """Another release or another revision may make something else of the same readings."""
    return f"{__version__} {hashlib.sha256(definition.specification.model_dump_json().encode()).hexdigest()}"


def recall(read: Reader, definition: Definition) -> None:
    for basis, found in read(_READ, {"of": definition.study_id}):
        if basis == _basis(definition):
            with suppress(msgspec.DecodeError):  # it is then worked out again
                definition.known.found = definition.known.stored = codec.decode_found(found)


class Saver:
    """It writes on a thread of its own, so that no request waits for it or fails with it."""

    def __init__(self, database: Database) -> None:
        self._database, self._thread = database, ThreadPoolExecutor(1, "halfstep-answers")

    def offer(self, definition: Definition) -> None:
        if definition.known.found is not definition.known.stored:
            self._thread.submit(self._save, definition)

    def _save(self, definition: Definition) -> None:
        found, study_id = definition.known.found, definition.study_id
        if found is definition.known.stored:
            return
        row = {"basis": _basis(definition), "found": codec.encode_found(found)}
        # If the study is gone, or the database takes no writes, one more try for each new result is enough.
        definition.known.stored = found
        try:
            with self._database.writing() as connection:
                if not connection.execute(update(answers).where(answers.c.study_id == study_id).values(row)).rowcount:
                    connection.execute(insert(answers).values(study_id=study_id, **row))
        except (UnavailableError, IntegrityError) as error:
            _log.debug("an answer was not stored: %s", error)

    def close(self) -> None:
        self._thread.shutdown()
