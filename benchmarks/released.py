"""An earlier release as a peer, from the checkout's own history."""

import os
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

COMMITS = {"0.1.0": "ef87183", "0.2.0": "1924cb1"}


@contextmanager
def released(version):
    """The environment variables under which this Python imports that release."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["git", "archive", COMMITS[version], "app", "client", "alembic"]
        archive = subprocess.run(command, cwd=Path(__file__).parents[1], check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield {"PYTHONPATH": os.pathsep.join([f"{folder}/app", f"{folder}/client"])}
