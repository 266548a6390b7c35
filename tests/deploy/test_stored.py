"""The databases of earlier releases open, show what they held, and go on."""

import gzip
import json

import numpy as np
import pytest

from tests.deploy.parts import bearer, command, served
from tests.deploy.store_database import CHOICES, STORED, finish
from tests.support.api import HttpStudy, ok

NAMES = sorted(path.name.removesuffix(".db.gz") for path in STORED.glob("*.db.gz"))


def facts_of(name):
    return json.loads(gzip.decompress((STORED / f"{name}.json.gz").read_bytes()))


def holds(found, known):
    """A later release may add fields."""
    return all(found[field] == value for field, value in known.items())


def test_every_method_has_a_stored_study():
    assert {one["specification"]["name"] for name in NAMES for one in facts_of(name)["studies"]} == CHOICES.keys()


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_database_opens_and_goes_on(name, database, tmp_path):
    old, facts = tmp_path / "old.db", facts_of(name)
    old.write_bytes(gzip.decompress((STORED / f"{name}.db.gz").read_bytes()))
    if "://" in database:
        command("db", "upgrade", "--database", old)
        command("db", "copy", old, database)
    with served(database if "://" in database else old) as http:
        http.headers.update(bearer(facts["token"]))
        for known in facts["studies"]:
            study = HttpStudy(http, **known["specification"])
            check_unchanged(study, known)
            check_goes_on(study, known)


def check_unchanged(study, known):
    summary = study.read()
    assert holds(summary, {key: known["summary"][key] for key in ("study_id", "status", "measurements", "iterations")})
    assert np.allclose(summary["current"]["x"], known["summary"]["current"]["x"])
    for what in ("trials", "iterations"):
        for found, entry in zip(study.listed(what), known[what], strict=True):
            assert holds(found, entry) or holds(found, entry | {"status": "expired"})  # a lease ends some day
    again = ok(study.http.post(f"{study.path}/ask", headers={"Idempotency-Key": "last"}))
    assert (again["trial"], again["x"]) == (known["out"]["trial"], known["out"]["x"])


def check_goes_on(study, known):
    points = finish(study)
    summary, following = study.read(), study.listed("iterations")[len(known["iterations"])]
    assert (summary["status"], summary["reason"]) == ("finished", "budget") and summary["recommendation"]["measured"]
    assert np.allclose(following["x_before"], known["iterations"][-1]["x_after"])
    if "gains" in known["specification"]:  # the paper's methods are fixed, while the self-tuned ones may improve
        assert np.allclose(points, known["later"], rtol=1e-7, atol=1e-9)
