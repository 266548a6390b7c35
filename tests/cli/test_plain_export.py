"""`halfstep export --plain`."""

import csv
import json
from pathlib import Path

from tests.support.api import HttpStudy, ok


def test_a_plain_export_has_a_corrected_trial_once(cli, api):
    study = HttpStudy(api)
    study.tell(study.ask()["trial"], 89.4)
    ok(study.post("correct", trial=0, value=84.9))
    for name, read in (("a.csv", lambda text: csv.DictReader(text.splitlines())), ("a.json", json.loads)):
        for flags, values in (((), [84.9, 89.4]), (("--plain",), [84.9])):
            cli("export", study.name, "-o", file := f"{len(flags)}{name}", *flags)
            assert [float(row["value"]) for row in read(Path(file).read_text())] == values
