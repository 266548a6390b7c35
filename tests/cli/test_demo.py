"""`halfstep demo reaction`, run once as a user runs it."""

import re
import signal
import subprocess
from collections import Counter

import pytest

from halfstep.cli.demo import reaction
from tests.support.server import HALFSTEP, clean_environment, http_client


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    """What the demo printed, and its server."""
    folder = tmp_path_factory.mktemp("demo")
    command = [*HALFSTEP, "demo", "reaction", "--keep"]
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a child would inherit an ignored SIGINT
    demo = subprocess.Popen(command, cwd=folder, env=clean_environment(), stdout=subprocess.PIPE, text=True)
    signal.signal(signal.SIGINT, before)
    with demo:
        try:
            printed = ""
            while not (address := re.search(r"dashboard is at (\S+)", printed)):
                line = demo.stdout.readline()
                assert line, printed
                printed += line
            with http_client(address[1]) as http:
                yield printed, http
        finally:
            demo.send_signal(signal.SIGINT)
    assert (demo.returncode, list(folder.iterdir())) == (0, [])


def test_it_tells_of_each_plate_as_the_server_has_it(kept):
    printed, http = kept
    trials = http.get("/v1/studies/reaction/trials").json()["items"]
    assert Counter(trial["params"]["substrate"] for trial in trials) == {"bromide": 30, "chloride": 48}
    told = re.findall(r"^Plate \d at (\d+) °C: the highest yield is (\d+)%", printed, re.MULTILINE)
    plates = [trials[first : first + 12] for first in range(30, 78, 12)]
    for (heat, highest), plate in zip(told, plates, strict=True):
        assert {well["params"]["temperature"] for well in plate} == {float(heat)}
        assert max(well["values"]["yield"] for well in plate) == pytest.approx(float(highest), abs=0.5)


def test_the_recommendation_is_truly_near_the_front(kept):
    printed, http = kept
    best = http.get("/v1/studies/reaction").json()["recommendation"]["params"]
    true = reaction.truth(best)
    most = reaction.most_yield(true["cost"])
    assert (
        f"truly yields {true['yield']:.1f}% for {true['cost']:.2f} €; the most at that cost is {most:.1f}%" in printed
    )
    assert best["substrate"] == "chloride" and 40 < true["yield"] <= most < true["yield"] + 10


def test_the_whole_front_stands_beside_the_truth(kept):
    printed, http = kept
    rows = [line.split() for line in printed.split("at best (%)\n")[1].split("\n\n")[0].splitlines()]
    front = http.get("/v1/studies/reaction/front").json()["items"]
    assert len(front) > 5
    for row, point in zip(rows, front, strict=True):
        assert row[:2] == [point["params"]["ligand"], point["params"]["base"]]
        yields = point["values"]["yield"], reaction.truth(point["params"])["yield"]
        assert [float(cell) for cell in row[5:7]] == pytest.approx(yields, abs=0.5)
        assert ("recommended" in row) == point["recommended"]


def test_the_dashboard_shows_the_campaign(kept):
    _, http = kept
    assert 'href="/studies/reaction"' in http.get("/").text
    page = http.get("/studies/reaction")
    assert page.status_code == 200 and all(word in page.text for word in ("chloride", "SPhos", "cost"))


def test_an_unknown_rig_is_refused_with_those_that_there_are(cli):
    done = cli("demo", "oven")
    assert done.code == 2 and "'laser'" in done.err and "'reaction'" in done.err
