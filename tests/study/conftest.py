import uuid

import pytest

import halfstep


@pytest.fixture(params=["memory", "sqlite", "postgresql"])
def anywhere(request, tmp_path):
    """Makes studies in memory or in one database of either kind."""
    place, made = {}, []
    if request.param != "memory":
        database = (
            tmp_path / "lab.db" if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()
        )
        place["database"] = database

    def make(**fields):
        made.append(halfstep.Optimizer(**{"name": uuid.uuid4().hex, "seed": 1} | place | fields))
        return made[-1]

    yield make
    for study in made:
        study.__exit__()
