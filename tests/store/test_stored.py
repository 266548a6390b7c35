"""The databases of earlier releases open, show what they held, and go on."""

import gzip
import json
import re
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import alembic.command
import numpy as np
import pytest
from sqlalchemy import MetaData, insert

from halfstep.store.location import locate
from halfstep.store.migration import alembic_config, migrate, upgrade
from halfstep.store.sign_ins import Browsers
from halfstep.store.statements import driver
from halfstep.store.tables import VERSION_TABLE
from halfstep.study.replies.views import timestamp
from tests.store.store_database import STORED, STUDIES, go_on, upload
from tests.support.api import HttpStudy, ok
from tests.support.deployment import bearer, served, sql
from tests.support.server import Server

_STANDING = ("study_id", "status", "reason", "note", "measurements", "iterations")
NAMES = sorted(path.name.removesuffix(".db.gz") for path in STORED.glob("*.db.gz"))


def facts_of(name):
    return json.loads(gzip.decompress((STORED / f"{name}.json.gz").read_bytes()))


def holds(found, known):
    """A later release may add fields."""
    return all(found[field] == value for field, value in known.items())


def test_every_method_has_a_stored_study():
    assert {one["specification"]["name"] for name in NAMES for one in facts_of(name)["studies"]} == STUDIES.keys()


def restore(name, database, tmp_path):
    """PostgreSQL gets the stored rows under the schema that they were written for."""
    file = tmp_path / "stored.db" if "://" in database else Path(database)
    file.write_bytes(gzip.decompress((STORED / f"{name}.db.gz").read_bytes()))
    if "://" in database:
        with locate(database) as target, target.writing() as connection, closing(sqlite3.connect(file)) as source:
            config, tables = alembic_config(), MetaData()
            config.attributes.update(connection=connection, report=print)
            alembic.command.upgrade(config, schema_of(file))
            tables.reflect(connection)
            source.row_factory = sqlite3.Row
            for table in tables.sorted_tables:
                rows = [dict(row) for row in source.execute(f"SELECT * FROM {table.name}")]
                if rows and table.name != VERSION_TABLE:
                    connection.execute(insert(table), rows)


def schema_of(database):
    return sql(database, f"SELECT * FROM {VERSION_TABLE}")[0][0]


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_database_opens_and_goes_on(name, database, tmp_path):
    restore(name, database, tmp_path)
    facts = facts_of(name)
    with served(database) as http:
        http.headers.update(bearer(facts["token"]))
        for known in facts["studies"]:
            study = HttpStudy(http, **known["specification"])
            check_unchanged(study, known)
            check_goes_on(study, known)


def test_stored_imports_can_be_withdrawn_and_mended(database, tmp_path):
    restore("imports", database, tmp_path)
    facts = facts_of("imports")
    with served(database) as http:
        http.headers.update(bearer(facts["token"]))
        for known in facts["studies"]:
            study = HttpStudy(http, **known["specification"])
            listed = ok(http.get(f"{study.path}/imports"))["items"]
            assert [one["withdrawn"] for one in listed] == [False, True, True, False, True]
            assert ok(study.post("withdraw", import_id=4))["restored"] == 1
            assert [(one["value"], one["extras"]) for one in study.listed("trials")[:2]] == [(2, {}), (3.5, {})]
            assert ok(study.post("withdraw", import_id=1))["withdrawn"] == 3
            upload(study, "batch/tell", f"trial,value\n{listed[2]['first_trial']},0.5\n")
            assert study.read()["measurements"] == known["summary"]["measurements"] + 1


def test_a_stored_sign_in_holds(database, tmp_path):
    restore("imports", database, tmp_path)
    (cookie,) = facts_of("imports")["cookies"]
    sql(database, f"UPDATE sign_ins SET seen_at = {time.time()}")  # it lapses without use
    with locate(database) as opened:
        upgrade(opened)
        assert Browsers(opened, "").find(cookie).role == "admin"


def test_a_migration_that_is_killed_halfway_leaves_a_database_that_opens(database, tmp_path):
    restore("0.1.0", database, tmp_path)
    before = sql(database, "SELECT * FROM trials ORDER BY study_id, trial")
    script = (
        "import os, sys; from halfstep.store import location, migration; "
        "migration.upgrade(location.locate(sys.argv[1]), lambda line: 'converted' in line and os.kill(os.getpid(), 9))"
    )
    assert subprocess.run([sys.executable, "-c", script, database]).returncode == -9
    assert (schema_of(database), sql(database, "SELECT * FROM trials ORDER BY study_id, trial")) == ("0001", before)
    with Server(database) as server, server.http(headers=bearer(facts_of("0.1.0")["token"])) as http:
        for known in facts_of("0.1.0")["studies"]:
            check_unchanged(HttpStudy(http, **known["specification"]), known)
        assert re.search(r"(\d+) of \1 iterations converted", server.output)
        if "://" not in database:
            copy = re.search("kept in (.*)", server.output)[1]
            assert Path(copy).parent == Path(database).parent
            assert (schema_of(copy), sql(copy, "SELECT * FROM trials ORDER BY study_id, trial")) == ("0001", before)


def test_a_migration_costs_in_proportion_to_the_study(tmp_path):
    """Counted in instructions of SQLite's virtual machine. Some of the iterations have failures."""

    def instructions(doublings):
        restore("0.1.0", file := str(tmp_path / f"{doublings}.db"), tmp_path)
        with closing(sqlite3.connect(file)) as old:
            for step in (1000 * 2**power for power in range(doublings)):
                old.executescript(f"""
                    CREATE TEMP TABLE more AS SELECT * FROM trials;
                    UPDATE more SET trial = trial + {step}, serial = serial + {step}, old_value_of = NULL;
                    INSERT INTO trials SELECT * FROM more;
                    DROP TABLE more;
                    INSERT INTO iterations SELECT study_id, serial + {step}, NULL, step, plan, closing FROM iterations;
                """)
        counted = []
        with locate(file) as database, database.exclusive() as connection:
            driver(connection).set_progress_handler(lambda: counted.append(1), 100)
            migrate(connection)
        return len(counted)

    assert instructions(4) < 4.2 * instructions(2)


def check_unchanged(study, known):
    summary = study.read()
    assert holds(summary, {key: known["summary"][key] for key in _STANDING})
    assert np.allclose(summary["current"]["x"], known["summary"]["current"]["x"])
    query = {"search": study.name, "status": summary["status"], "attention": bool(summary["attention"])}
    assert study.name in [one["name"] for one in ok(study.http.get("/v1/studies", params=query))["items"]]
    check_last_measured(study, summary["last_measured_at"], known["trials"])
    for what in ("trials", "iterations"):
        for found, entry in zip(study.listed(what), known[what], strict=True):
            assert holds(found, entry) or holds(found, entry | {"status": "expired"})  # a lease ends some day
    again = ok(study.http.post(f"{study.path}/ask", headers={"Idempotency-Key": "last"}))
    assert again["trial"] == known["out"]["trial"] and (again["x"] == known["out"]["x"] or again["action"] == "wait")


def check_last_measured(study, stated, trials):
    """A corrected trial shows the time of its correction, and the entry of its old value that of its tell."""
    corrected = {one["old_value_of"] for one in trials}
    handed_out = (one for one in trials if one["role"] != "own" or one["worker"])  # and not added
    told = (one["told_at"] for one in handed_out if one["trial"] not in corrected)
    assert stated == max(filter(None, told))
    gauge = re.search(rf'last_measured_timestamp_seconds{{study="{study.name}"}} (.*)', study.http.get("/metrics").text)
    assert timestamp(float(gauge[1])) == stated


def check_goes_on(study, known):
    points, summary = go_on(study), study.read()
    assert (summary["status"], summary["reason"]) == ("finished", "budget")
    assert summary["recommendation"]["measured"] == (known["specification"].get("confirm") != 0)
    assert study.listed("iterations")[0] == known["iterations"][0]
    if "gains" in known["specification"] or "fishtest" in study.name:  # only the self-tuned methods may improve
        assert np.allclose(points, known["later"], rtol=1e-7, atol=1e-9)
