"""A study over plain HTTP, with no SDK in between."""

import uuid

GAINS = {"a": 0.1, "c": 0.1}


def parameters(n=2, **fields):
    return [{"name": f"x{index}", "start": 1.0, **fields} for index in range(n)]


def bowl(x):
    return sum((index + 1) * (value - 0.3) ** 2 for index, value in enumerate(x))


def ok(response):
    assert response.is_success, response.text
    return response.json()


def refused(response, status, *words):
    """The problem document, once it is known to have this status and these words in its detail."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"].startswith("application/problem+json")
    problem = response.json()
    assert (problem["status"], problem["action"]) == (status, "error")
    assert all(word in problem["detail"] for word in words), problem["detail"]
    return problem


class HttpStudy:
    def __init__(self, http, **specification):
        self.http = http
        self.specification = {"name": uuid.uuid4().hex, "parameters": parameters(), "seed": 1} | specification
        self.name = self.specification["name"]
        self.path = f"/v1/studies/{self.name}"
        self.created = ok(http.post("/v1/studies", json=self.specification))

    def post(self, verb, **fields):
        return self.http.post(f"{self.path}/{verb}", json=fields)

    def ask(self, **fields):
        return ok(self.post("ask", **fields))

    def tell(self, trial, value, **fields):
        return ok(self.post("tell", trial=trial, value=value, **fields))

    def patch(self, **fields):
        return ok(self.http.patch(self.path, json=fields))

    def read(self):
        return ok(self.http.get(self.path))

    def listed(self, what):
        items, after = [], ""
        while True:
            page = ok(self.http.get(f"{self.path}/{what}", params={"after": after}))
            items += page["items"]
            if not (after := page["next"]):
                return items

    def run(self, measure=bowl, count=10**9):
        """Measure until the study is done, or `count` times. Gives the points."""
        points = []
        while len(points) < count and (assignment := self.ask())["action"] == "measure":
            points.append(assignment["x"])
            self.tell(assignment["trial"], measure(assignment["x"]))
        return points
