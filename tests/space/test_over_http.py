"""Steps, periods and linear constraints outlast being stored."""

import pytest

SHARE = {"low": 0, "high": 1, "step": 0.05}
STUDY = {
    "name": "recipe",
    "parameters": {"a": SHARE, "flow rate": SHARE, "c": SHARE, "phase": {"low": 0, "high": 360, "periodic": True}},
    "constraints": ["a + `flow rate` + c = 1", "c ≤ a"],
}


def test_a_served_study_keeps_its_limits(server):
    with server.http() as http:
        assert http.post("/v1/studies", json=STUDY).status_code == 201
        assert http.post("/v1/studies", json=STUDY).status_code == 200
        for _ in range(8):
            trial = http.post("/v1/studies/recipe/ask").json()
            a, flow, c, phase = trial["x"]
            assert a + flow + c == pytest.approx(1) and c <= a and 0 <= phase < 360
            assert max(len(repr(share)) for share in (a, flow, c)) <= len("0.15")
            assert http.post("/v1/studies/recipe/tell", json={"trial": trial["trial"], "value": a}).status_code == 200
        refused = http.patch("/v1/studies/recipe", json={"constraints": ["a + c >= 3"]})
        assert refused.status_code == 422 and "no room" in refused.text
        assert http.get("/v1/studies/recipe").json()["constraints"] == STUDY["constraints"]
