"""Which parameters exist at a point, by `when`, and which choices may go together, by `forbid`."""

import graphlib
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from halfstep.arrays import Mask, Matrix, Vector
from halfstep.space.choices import Combination, written
from halfstep.space.parameters import Parameter
from halfstep.validation import joined, nearest_parameter, refusal, shown

_Clause: TypeAlias = dict[int, Vector]  # a `Combination`: by the parameter's place, the codes of the choices
_TRIES = 20_000  # in the search for an allowed combination


class Combinations:
    """It works on rows of all the parameters, in the user's units. Making one may raise a refusal."""

    def __init__(self, parameters: Sequence[Parameter], forbid: Sequence[Combination]) -> None:
        self._parameters, self._places = parameters, {one.name: place for place, one in enumerate(parameters)}
        self._conditions = {
            place: self._clause(one.when, f"parameters[{place}].when")
            for place, one in enumerate(parameters)
            if one.when is not None
        }
        self._forbid = [self._clause(one, f"forbid[{index}]") for index, one in enumerate(forbid)]
        self._order = self._parents_first()
        self.conditional = sorted(self._conditions)

    def _clause(self, combination: Combination, field: str) -> _Clause:
        if not combination or not all(combination.values()):
            raise refusal(field, 'it names no choice; name some, as in {"solvent": ["water"]}, or leave it out')
        clause = {}
        for name, choices in combination.items():
            if name not in self._places:
                raise refusal(field, f"{shown(name)} is not a parameter; {nearest_parameter(name, self._places)}")
            if (menu := self._parameters[self._places[name]].menu) is None:
                raise refusal(field, f"{shown(name)} has no choices; give it some, or limit numbers with constraints")
            try:
                clause[self._places[name]] = menu.codes_of(choices)
            except ValueError as error:
                raise refusal(field, f"for {shown(name)}, {error}") from None
        return clause

    def _parents_first(self) -> list[int]:
        graph = {place: _Clause() for clause in self._forbid for place in clause} | self._conditions
        try:
            return list(graphlib.TopologicalSorter(graph).static_order())
        except graphlib.CycleError as error:
            circle = error.args[1]
            names = " needs ".join(shown(self._parameters[place].name) for place in reversed(circle))
            message = f"the conditions form a circle: {names}; take one of them out"
            raise refusal(f"parameters[{circle[0]}].when", message) from None

    def active(self, points: Matrix) -> Mask:
        """Whether each parameter exists in each row."""
        active = np.ones(points.shape, bool)
        for place in self._order:
            if place in self._conditions:
                active[:, place] = _holds(self._conditions[place], points, active)
        return active

    def forbidden(self, points: Matrix) -> Mask:
        active, found = self.active(points), np.zeros(len(points), bool)
        for clause in self._forbid:
            found |= _holds(clause, points, active)
        return found

    def objection(self, point: Vector) -> str:
        active = self.active(point[None])
        for clause in (clause for clause in self._forbid if _holds(clause, point[None], active)[0]):
            named = ((self._parameters[place], point[place]) for place in clause)
            return f"{joined([f'{one.name} = {written(one.stated(code))}' for one, code in named])} is forbidden"
        return ""

    def condition(self, place: int) -> Mapping[int, Vector]:
        return self._conditions.get(place, {})

    def allowed(self, wishes: Mapping[int, Vector]) -> dict[int, float] | None:
        """A code for each of these parameters, as early in its list as `forbid` lets it be. None if there is none.

        It is a backtracking search, in which the choices that no rule tells apart count as one.
        """
        point = np.zeros((1, len(self._parameters)))
        point[0, list(wishes)] = [codes[0] for codes in wishes.values()]
        due = {place: list[_Clause]() for place in self._order}
        for clause in self._forbid:
            due[max(clause, key=self._order.index)].append(clause)
        order, tries = [place for place in self._order if place in wishes], iter(range(_TRIES))
        unlike = {place: self._unlike(place, wishes[place]) for place in order}

        def fill(depth: int) -> bool:
            if depth == len(order):
                return True
            for code, _ in zip(unlike[order[depth]], tries, strict=False):
                point[0, order[depth]] = code
                active = self.active(point)
                if not any(_holds(clause, point, active)[0] for clause in due[order[depth]]) and fill(depth + 1):
                    return True
            return False

        return {place: float(point[0, place]) for place in wishes} if fill(0) else None

    def _unlike(self, place: int, codes: Vector) -> Iterable[float]:
        clauses = [clause for clause in (*self._forbid, *self._conditions.values()) if place in clause]
        named = np.array([np.isin(codes, clause[place]) for clause in clauses]).T
        return list(codes[np.sort(np.unique(named, axis=0, return_index=True)[1])] if clauses else codes[:1])


def _holds(clause: _Clause, points: Matrix, active: Mask) -> Mask:
    return np.asarray(
        np.all([active[:, place] & np.isin(points[:, place], codes) for place, codes in clause.items()], axis=0)
    )
