import json
from urllib.parse import quote

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from tests.support.api import GAINS, HttpStudy, ok
from tests.support.deployment import served

ODD = [
    "NaN",
    "-Infinity",
    "1e999",
    "1e308",
    "5e-324",
    "-1",
    "9" * 19,
    "9" * 350,
    "9" * 5000,
    "true",
    "null",
    "[]",
    "{}",
]
ODD += ['"a\\u0000b"', '"\\ud800"', '{"\\udfff\\u0000": "\\ud800"}', '[[null, {"a": NaN}]]', '""', '"["', '"٣"', '"²"']
TELL = {"trial": 0, "value": 1, "failed": False, "note": "", "extras": {"a": 1}, "study_id": "", "gradient": []}
ASK = {"worker": "", "lease_seconds": 60, "study_id": ""}
BODIES = {
    "ask": ASK | {"hold": {"x0": 1}},
    "batch/ask": ASK | {"count": 2},
    "renew": {"trial": 0, "lease_seconds": 60},
    "tell": TELL,
    "next": TELL | ASK,
    "batch/tell": {"items": [TELL]},
    "add": {"items": [{"params": {"x0": 1, "x1": 2}, "value": 1, "stderr": 1, "actual": {"x0": 2}}]},
    "enqueue": {"params": {"x0": 1}, "count": 1},
    "recommend": {"context": {"x0": 1}},
    "predict": {"items": [{"x": [1, 2]}]},
    "correct": TELL | {"rewind": True},
    "extend": {"more": 9, "more_seconds": 1, "revision": 0},
    "confirm": {"count": 1},
}
SPECIFICATION = {
    "parameters": [{"name": "x", "start": 1, "low": 0.5, "high": 2, "log": True, "scale": 1, "max_step": 1}],
    **{"seed": 1, "budget": 9, "max_iterations": 9, "target": 0, "tolerance": 1, "confirm": 1, "lease_seconds": 60},
    **{"note": "", "direction": "minimize", "method": "spsa", "name": None},
}


def spoilt(document):
    """The document with "@" in the place of each value and of each name, one at a time."""
    yield "@"
    if isinstance(document, list):
        yield from ([one] for item in document for one in spoilt(item))
    if isinstance(document, dict):
        yield document | {"@": 1}
        yield from (document | {key: one} for key, value in document.items() for one in spoilt(value))


def odd_bodies(document):
    return [json.dumps(one).replace('"@"', odd) for one in spoilt(document) for odd in ODD]


@pytest.fixture
def http(database):
    """Not the shared server, whose list would bring up to date the answer of every other test's study."""
    with served(database) as client:
        yield client


def survives(response):
    assert response.status_code < 500, (response.request.url, response.request.content[:300])
    return response


def still_readable(http, path):
    for what in ("", "/trials", "/iterations", "/trials.csv"):
        assert http.get(path + what).status_code == 200


@pytest.mark.parametrize("verb", BODIES)
def test_odd_values_in_every_field(postgres_server, verb):
    """On PostgreSQL, which refuses more than SQLite does."""
    with postgres_server.http() as http:
        study = HttpStudy(http, gains=GAINS)
        study.tell(study.ask()["trial"], 2)
        trial = 0 if verb == "correct" else study.ask()["trial"]
        for body in odd_bodies(BODIES[verb]):
            response = survives(
                http.post(f"{study.path}/{verb}", content=body.replace('"trial": 0', f'"trial": {trial}'))
            )
            if response.is_success and verb in ("tell", "next", "batch/tell"):
                study.run(count=1)  # so that failures do not pause it
                trial = study.ask()["trial"]
        still_readable(http, study.path)


@pytest.mark.parametrize(
    "gains", [{}, {"gains": GAINS | {"A": 0, "alpha": 1, "gamma": 0}}], ids=["self-tuned", "given"]
)
def test_odd_values_in_a_specification_or_a_patch(postgres_server, gains):
    with postgres_server.http() as http:
        for body in odd_bodies(SPECIFICATION | gains):
            if (created := survives(http.post("/v1/studies", content=body))).is_success:
                path, told = f"/v1/studies/{created.json()['name']}", {}
                for value in range(3):
                    told = {"trial": ok(http.post(f"{path}/next", json=told))["trial"], "value": value}
                ok(http.get(path))
        for body in odd_bodies({"budget": 1, "max_iterations": 1, "note": "", "status": "paused"}):
            survives(http.patch(path, content=body))
        still_readable(http, path)


def test_odd_paths_queries_and_headers(http):
    study = HttpStudy(http, gains=GAINS)
    for odd in ["%00", "%ED%A0%80", "%FF", "NaN", "9" * 5000, "-5", quote("²"), "%0A", "%2F", "%25"]:
        for path in ("", "/trials", "/trials.csv", "/iterations"):
            assert http.get(f"/v1/studies/{odd}{path}").status_code in ((200, 404) if odd == "%2F" else (404,))
        for query in ("after", "limit", "format", "worker", odd):
            for path in ("/v1/studies", f"{study.path}/trials", f"{study.path}/iterations"):
                survives(http.get(f"{path}?{query}={odd}"))
            survives(http.post(f"{study.path}/ask?{query}={odd}"))
    for odd in (b"\xff\xfe", b'"', b"x" * 5000, b"multipart/form-data", b"a/b; charset=\xe9", b"a/b; charset=utf-7"):
        for header in ("Idempotency-Key", "Content-Type", "Authorization", "Origin", "Cookie"):
            for body in (b"--x\r\n\xff", b""):
                survives(http.post(f"{study.path}/ask", headers={header: odd}, content=body))
    still_readable(http, study.path)


def test_schemathesis_finds_no_500(http):
    document = ok(http.get("/openapi.json"))
    schema, study = schemathesis.openapi.from_dict(document), HttpStudy(http, gains=GAINS)
    operations = [schema[path][method] for path, methods in document["paths"].items() for method in methods]
    assert len(operations) >= 17
    for operation in operations:

        @settings(max_examples=12, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
        @given(case=st.one_of([operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]))
        def check(case):
            if "name" in (case.path_parameters or {}) and case.method != "DELETE":
                case.path_parameters["name"] = study.name
            case.call_and_validate(base_url=str(http.base_url), checks=[schemathesis.checks.not_a_server_error])

        check()
    still_readable(http, study.path)
    ok(http.get("/v1/studies"))
