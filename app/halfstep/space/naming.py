"""Points as users say them: all the parameters, by name, in their own units."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from halfstep.arrays import Vector
from halfstep.errors import InvalidInputError
from halfstep.space.choices import Choice, Combination
from halfstep.space.combinations import Combinations
from halfstep.space.inequalities import is_broken
from halfstep.space.parameters import Parameter
from halfstep.space.relations import parse
from halfstep.validation import as_number, nearest_parameter, shown


class Naming:
    def __init__(self, parameters: Sequence[Parameter], texts: Sequence[str], forbid: Sequence[Combination]) -> None:
        self._parameters, self._texts = parameters, texts
        self.names = [parameter.name for parameter in parameters]
        self.context = [parameter.name for parameter in parameters if parameter.context]
        self.per_batch = [parameter.name for parameter in parameters if parameter.per_batch]
        self.starts = np.array([parameter.start_x for parameter in parameters], float)
        self._logarithmic = {parameter.name for parameter in parameters if parameter.log}
        self._integers = [index for index, parameter in enumerate(parameters) if parameter.integer]
        self._menus = {index: one.menu for index, one in enumerate(parameters) if one.menu}
        self._places, self.has_choices = {name: index for index, name in enumerate(self.names)}, bool(self._menus)
        self._combinations = Combinations(parameters, forbid)

    def parameter(self, name: str) -> Parameter:
        return self._parameters[self._places[name]]

    def picked(self, point: Sequence[float] | Vector, names: Iterable[str]) -> dict[str, float]:
        return {name: float(point[self._places[name]]) for name in names}

    def stated(self, values: Mapping[str, float]) -> dict[str, Choice]:
        """Some parameters' values, from `x` to `params`."""
        point = self.listed(np.array(list((self.named(self.starts.tolist()) | dict(values)).values())))
        return {name: self.parameter(name).stated(point[self._places[name]]) for name in values}

    def allows(self, point: Vector) -> bool:
        """Whether a point in the user's units may be handed out."""
        return not self.objection(point)

    def objection(self, point: Vector) -> str:
        """Why a point in the user's units may not be handed out, or ''."""
        values = self.named(np.asarray(point, float).tolist())
        parameters = dict(zip(self.names, self._parameters, strict=True))
        for name in self.params(list(values.values())):
            if objection := parameters[name].objection(values[name]):
                return objection
        for text in self._texts:
            if any(one.terms[0][0] in values and is_broken(one, parameters, values) for one in parse(text)):
                return f"it breaks the constraint {shown(text)}"
        return self._combinations.objection(np.asarray(point, float)) if self.has_choices else ""

    def coded(self, name: str, value: Choice, field: str) -> float:
        """What a user has given for one parameter, as it stands in `x`."""
        if (index := self._places.get(name)) is None:
            mend = nearest_parameter(name, self.names)
            raise InvalidInputError(f"{field}: {shown(name)} is not a parameter; {mend}", field=field)
        try:
            return self._menus[index].code(value) if index in self._menus else as_number(value)
        except ValueError as error:
            raise InvalidInputError(f"{field}.{name}: {error}", field=f"{field}.{name}") from None

    def located(self, given: Mapping[str, Choice], rest: Sequence[float], field: str) -> list[float]:
        """The point that a user has named, with `rest` for what is left out, and its start for what does not exist."""
        point = list(rest)
        for name, value in given.items():
            point[self._places[name]] = self.coded(name, value, field)
        for index in self._absent(point):
            point[index] = float(self.starts[index])
        for name in self._logarithmic.intersection(given):
            if point[self._places[name]] <= 0:
                raise InvalidInputError(f"{field}: {shown(name)} is on a log scale; it must be positive", field=field)
        return point

    def reached(self, actual: Mapping[str, Choice], asked: Sequence[float]) -> list[float]:
        """The point that was really measured. Another choice may bring in a parameter that was not asked for."""
        point = self.located(actual, asked, "actual")
        for index in sorted({*self._absent(asked)} - {*self._absent(point)}):
            if (name := self.names[index]) not in actual and not self._parameters[index].fixed:
                cause = f"with that choice there is also {shown(name)}; say where it stood"
                raise InvalidInputError(f"actual: {cause}", field="actual")
        return point

    def listed(self, point: Vector) -> list[float]:
        """A rounded point in the user's units, with Python integers for indices and whole numbers."""
        values: list[float] = point.tolist()
        for index in self._integers:
            values[index] = int(values[index])
        for index, menu in self._menus.items():
            if not menu.ordered or isinstance(menu.choice(values[index]), int):
                values[index] = int(values[index])
        return values

    def named(self, values: Sequence[float]) -> dict[str, float]:
        return dict(zip(self.names, values, strict=True))

    def params(self, values: Sequence[float]) -> dict[str, Choice]:
        """With the choices as they were written, and without the parameters that do not exist there."""
        params: dict[str, Choice] = dict(zip(self.names, values, strict=True))
        for index, menu in self._menus.items():
            params[self.names[index]] = menu.choice(values[index])
        for index in self._absent(values):
            del params[self.names[index]]
        return params

    def _absent(self, values: Sequence[float]) -> list[int]:
        if not self._combinations.conditional:
            return []
        return list(np.flatnonzero(~self._combinations.active(np.array([values], float))[0]))

    def params_at(self, x: Sequence[float], field: str) -> dict[str, Choice]:
        """The same of an `x` that a user has sent."""
        for index, menu in self._menus.items():
            if not menu.has(x[index]):
                what = "one of the choices" if menu.ordered else "the index of a choice"
                raise InvalidInputError(
                    f"{field}: {x[index]:g} is not {what} of {shown(self.names[index])}; send params", field=field
                )
        return self.params(x)
