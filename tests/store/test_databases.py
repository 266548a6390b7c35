"""The schema, and copies of a database."""

import pytest
from alembic.script import ScriptDirectory
from sqlalchemy import inspect

import halfstep
from halfstep import methods
from halfstep.errors import HalfstepError
from halfstep.store.location import locate
from halfstep.store.migration import alembic_config
from halfstep.store.tables import SCHEMA_VERSION, VERSION_TABLE, metadata
from tests.support.api import GAINS, HttpStudy, bowl, ok, parameters
from tests.support.deployment import bearer, command, eventually, new_token, served, sql


def described(connection):
    """More than Alembic compares: primary keys, collations and the conditions of indexes too."""
    inspector = inspect(connection)

    def index(one):
        return one["column_names"], one["unique"], {key: str(value) for key, value in one["dialect_options"].items()}

    return {
        table: (
            [(one["name"], repr(one["type"]), one["nullable"], one["default"]) for one in inspector.get_columns(table)],
            inspector.get_pk_constraint(table),
            inspector.get_foreign_keys(table),
            inspector.get_unique_constraints(table),
            {one["name"]: index(one) for one in inspector.get_indexes(table)},
        )
        for table in set(inspector.get_table_names()) - {VERSION_TABLE}
    }


def test_the_migrations_yield_the_declared_schema(database):
    assert ScriptDirectory.from_config(alembic_config()).get_heads() == [SCHEMA_VERSION]
    assert command("db", "upgrade", "--database", database).endswith(f"was set up with schema {SCHEMA_VERSION}")
    assert "is already at" in command("db", "upgrade", "--database", database)
    with locate(database) as located, located.writing() as connection:
        migrated = described(connection)
        metadata.drop_all(connection)
        metadata.create_all(connection)
        assert migrated == described(connection) and migrated.keys() == metadata.tables.keys()


def history(study):
    return study.read(), study.listed("trials"), study.listed("iterations")


def test_a_study_moves_to_postgresql_and_back_and_goes_on_with_the_same_points(tmp_path, postgres):
    choices = [{"gains": GAINS}, *({"method": name} for name in methods.SELF_TUNED)]
    common = {"parameters": parameters(3, low=-2, high=2), "seed": 3, "budget": 48}
    specifications = [{"name": f"s{number}", **common, **choice} for number, choice in enumerate(choices)]
    stops = [tmp_path / "first.db", postgres.new_database(), tmp_path / "last.db"]
    headers = bearer(new_token(stops[0], "--role", "admin"))
    own = new_token(stops[1])  # as a server that has been started there makes one
    points, histories = [[] for _ in choices], None
    for database, following in zip(stops, [*stops[1:], None], strict=True):
        with served(database) as http:
            http.headers.update(headers)
            studies = [HttpStudy(http, **specification) for specification in specifications]
            assert histories in (None, [history(study) for study in studies])
            for study, so_far in zip(studies, points, strict=True):
                so_far += study.run(count=15 if following else 99)
            histories = [history(study) for study in studies]
            if following:
                assert f"studies {len(choices)}," in command("db", "copy", database, following)
            else:
                ok(http.get("/v1/studies", headers=bearer(own)))
    for specification, found in zip(specifications, points, strict=True):
        optimizer, expected = halfstep.Optimizer(**specification), []
        for trial in optimizer:
            expected.append(trial.x)
            optimizer.tell(trial, bowl(trial.x))
        assert found == expected and len(found) > 40


def test_a_backup_keeps_every_row_bit_for_bit(database, tmp_path):
    with served(database) as http:
        study = HttpStudy(http, gains=GAINS)
        for key, value in enumerate((-0.0, 5e-324, 0.1 + 0.2, None)):
            trial = ok(http.post(f"{study.path}/ask", headers={"Idempotency-Key": str(key)}))["trial"]
            study.tell(trial, value, note="µ'\"\n", extras={"b": 1, "a": 2.5})
        study.patch(note="changed")
        ok(study.post("correct", trial=0, value=1, stderr=0.1, rewind=False))
        sql(database, "INSERT INTO periods SELECT study_id, 0, 0, 1, 2, 0, 0.1, x FROM trials LIMIT 1")
        sql(database, "INSERT INTO sign_ins VALUES ('digest', NULL, 0.1)")
        study.read()
        eventually(lambda: sql(database, "SELECT 1 FROM answers"))  # it is written in the background
        command("db", "copy", database, tmp_path / "backup.db")
    assert [path.name for path in tmp_path.iterdir()] == ["backup.db"]
    for table in metadata.tables:
        original, copy = (
            sorted(map(repr, sql(one, f"SELECT * FROM {table}"))) for one in (database, tmp_path / "backup.db")
        )
        assert original == copy and (original or table == "tokens")


def test_many_rows_are_stored_in_order_and_bit_for_bit(http):
    """SQLite gets them several to a statement, and the last few one by one."""
    study = HttpStudy(http, gains=GAINS)
    items = [{"x": [row, 0.1], "value": (-0.0, 5e-324, 2.0)[row % 3], "note": f"00{row}"} for row in range(131)]
    for _ in range(2):
        ok(study.post("add", items=items))
    stored = [(one["x"][0], repr(one["value"]), one["note"]) for one in study.listed("trials")]
    assert stored == [(one["x"][0], repr(one["value"]), one["note"]) for one in items]


def test_a_copy_overwrites_nothing(database, tmp_path):
    with served(database) as http:
        study = HttpStudy(http)
        with pytest.raises(HalfstepError, match="already holds studies"):
            command("db", "copy", database, database)
        with pytest.raises(HalfstepError, match=r"typo\.db: there is no halfstep database"):
            command("db", "copy", tmp_path / "typo.db", database)
        with pytest.raises(HalfstepError, match="folder does not exist"):
            command("db", "copy", database, tmp_path / "missing" / "backup.db")
        assert study.read() == study.created and not list(tmp_path.iterdir())


def test_a_copy_that_fails_halfway_leaves_nothing(tmp_path):
    source = tmp_path / "lab.db"
    with served(source) as http:
        HttpStudy(http).run(count=2)
    ((page,),), ((size,),) = (
        sql(source, "SELECT rootpage FROM sqlite_master WHERE name = 'trials'"),
        sql(source, "PRAGMA page_size"),
    )
    with source.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"\xff" * size)
    with pytest.raises(HalfstepError) as caught:
        command("db", "copy", source, tmp_path / "backup.db")
    assert caught.value.detail == f"{source}: the database is corrupt; restore a backup"
    assert not list(tmp_path.glob("backup*"))
