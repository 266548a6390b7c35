import json
import logging
import os
import sys
import uuid
from dataclasses import dataclass
from pathlib import Path

import pytest

from halfstep.cli import main
from tests.support.api import GAINS


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    def is_refusal(self, code, *words):
        assert (self.code, self.out, len(self.err.splitlines())) == (code, "", 1), self
        return all(word in self.err for word in words)


@pytest.fixture
def cli(server, tmp_path, monkeypatch, capfd):
    """Runs a command in this process, in an empty folder, with the shared server as HALFSTEP_URL."""
    for name in [name for name in os.environ if name.startswith("HALFSTEP_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HALFSTEP_URL", server.url)
    monkeypatch.setenv("HALFSTEP_SPOOL", str(tmp_path / "spool"))
    monkeypatch.chdir(tmp_path)
    for attribute in ("handlers", "propagate"):  # so that they are put back
        log = logging.getLogger("halfstep_client")
        monkeypatch.setattr(log, attribute, getattr(log, attribute))

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["halfstep", *map(str, words)])
        with pytest.raises(SystemExit) as end:
            main()
        return Result(end.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def create(cli):
    """Makes a study, and gives its name."""

    def make(**fields):
        name = uuid.uuid4().hex
        plain = {"name": name, "parameters": [{"name": "x", "start": 1}], "gains": GAINS, "budget": 4, "seed": 1}
        Path("study.json").write_text(json.dumps(plain | fields))
        assert cli("create", "study.json", "--json").json["name"] == name
        return name

    return make
