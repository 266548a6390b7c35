import pytest

import halfstep
from halfstep import ConflictError, InvalidInputError

SQUARE = {"tilt": (-5, 5), "focus": (-5, 5)}
GAINS = {"a": 0.1, "c": 0.1}


def bowl(params):
    return (params["tilt"] - 2) ** 2 + (params["focus"] + 1) ** 2


def rows(*places, **fields):
    return [{"x": [place, 0], "value": bowl({"tilt": place, "focus": 0}), **fields} for place in places]


def test_added_rows_are_own_trials_that_cost_nothing(anywhere):
    study = anywhere(parameters=SQUARE, budget=4)
    row = {"params": {"focus": 1, "tilt": 9}, "value": 2.5, "stderr": 0.1, "note": "May", "extras": {"lot": "A"}}
    reply = study.add([row, {"x": [0, 0], "value": None}])
    assert (reply.added, reply.repeats) == (2, 0)
    assert "outside the bounds: 1." in reply.warning and "no usable value: 1." in reply.warning
    first, second = study.trials()
    assert (first.role, first.x, first.value, first.stderr, first.note) == ("own", [9, 1], 2.5, 0.1, "May")
    assert (first.extras, second.status, study.measurements) == ({"lot": "A"}, "failed", 0)
    assert abs(study.optimize(bowl).params["tilt"]) <= 5 and study.measurements == 4


def test_a_file_that_is_added_again_adds_only_its_new_rows(anywhere):
    study = anywhere(parameters=SQUARE)

    def add(items):
        reply = study.add(items)
        return reply.added, reply.repeats

    assert add(rows(1, 1, 2 / 3)) == (3, 0)
    assert add(rows(2 / 3, 1, 1)) == (0, 3)
    assert add(rows(1, 1, 0.666666666666667, 1, 4)) == (2, 3)  # as a spreadsheet saves it
    assert add(rows(4, note="new column")) == (0, 1)
    assert add(rows(5, note="Monday")) == add(rows(5, note="Tuesday")) == (1, 0)
    study.correct(4, 77)
    assert add(rows(4)) == add([{"x": [4, 0], "value": 77}]) == (0, 1)


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ({"params": {"tilt": 1, "focsu": 1}, "value": 1}, r"items\[1\].*'focsu' is not a parameter; did you mean"),
        ({"params": {"tilt": 1}, "value": 1}, "'focus' is missing"),
        ({"x": [1], "value": 1}, "send 2 numbers"),
        ({"x": [1, 1]}, "there is no value"),
        ({"value": 1}, "there is no point"),
        ({"tilt": 1, "focus": 1, "value": 1}, "goes inside params"),
        ({"x": [1, 1], "value": 1, "versus": {"x": [0, 0]}}, "does not compare"),
    ],
)
def test_a_bad_row_stores_nothing(row, said):
    study = halfstep.Optimizer(parameters=SQUARE)
    with pytest.raises(InvalidInputError, match=said):
        study.add([*rows(1), row])
    assert study.trials() == []


@pytest.mark.parametrize("method", ["spsa1a", "guided"])
def test_a_corrected_row_leaves_no_trace_in_the_start(method):
    right = [{"x": [i % 5 * 2 - 4, i // 5 * 2 - 4]} for i in range(25)]
    right = [row | {"value": bowl(dict(zip(SQUARE, row["x"], strict=True)))} for row in right]
    clean, mended = (halfstep.Optimizer(parameters=SQUARE, method=method, seed=1) for _ in range(2))
    clean.add(right)
    mended.add([right[0] | {"value": -3}, *right[1:]])
    mended.correct(0, right[0]["value"])
    assert mended.recommendation.x == pytest.approx(clean.recommendation.x, abs=0.05)
    assert mended.ask().x == pytest.approx(clean.ask().x, abs=0.05)


def test_given_gains_say_what_they_do_not_use_and_keep_their_points():
    plain, study = (halfstep.Optimizer(parameters=SQUARE, gains=GAINS, seed=1) for _ in range(2))
    assert "no use of added rows" in study.add(rows(2)).warning
    study.enqueue({"tilt": 2})
    assert "own point" in study.tell(study.ask(), 1).warning
    assert (trial := study.ask()).x == plain.ask().x
    assert "stderr" in study.tell(trial, 1, stderr=0.5).warning


def test_an_enqueued_point_goes_out_next_and_is_paid_for(anywhere):
    study = anywhere(parameters=SQUARE, budget=6)
    study.tell(study.ask(), 5)
    queued = study.enqueue({"tilt": 2}, count=2)
    assert queued.params == {"tilt": 2, "focus": study.recommendation.params["focus"]}
    assert (again := study.enqueue({"tilt": 2}, count=2)).repeat and again.waiting == 2
    with pytest.raises(ConflictError, match="room for 3 more"):
        study.enqueue({"tilt": 3}, count=4)
    study.optimize(bowl)
    assert [(one.role, one.x) for one in study.trials()[1:3]] == [("own", queued.x)] * 2
    assert study.measurements == len(study.trials()) <= 6 and study.status == "finished"


def test_an_enqueued_point_outlasts_a_rewind_and_the_end_of_the_search():
    study = halfstep.Optimizer(parameters=SQUARE, gains=GAINS, max_iterations=2)
    study.optimize(bowl)
    study.enqueue({"tilt": 2, "focus": -1})
    assert study.status == "running"
    study.optimize(bowl)
    study.correct(0, 3, rewind=True)
    assert [one.status for one in study.trials() if one.role == "own"] == ["measured"]


def test_a_point_that_is_forbidden_is_not_enqueued_or_no_longer_handed_out():
    study = halfstep.Optimizer(parameters=SQUARE)
    with pytest.raises(InvalidInputError, match="outside the bounds of 'tilt'"):
        study.enqueue({"tilt": 6})
    study.enqueue({"tilt": 4})
    study.patch(parameters=[{"name": "tilt", "high": 3}])
    assert study.ask().role != "own"
