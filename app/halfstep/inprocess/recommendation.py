"""The recommendation as an `Optimizer` gives it."""

import dataclasses
from typing import TYPE_CHECKING, Any

from halfstep.study.replies import recommending
from halfstep.study.study import Study
from halfstep_client._common.choices import ByChoice
from halfstep_client._common.display import ShownRecommendation


class Recommendation(ShownRecommendation, recommending.Recommendation):
    __doc__ = recommending.Recommendation.__doc__
    __slots__ = ("_study",)

    def _fill(self, fields: dict[str, Any]) -> "Recommendation":
        for name, value in fields.items():
            object.__setattr__(self, name, value)
        return self

    if not TYPE_CHECKING:  # or a mistyped field would pass

        def __getattr__(self, name: str) -> Any:
            """Python calls this for a field that has not been worked out yet."""
            if name in self.__dataclass_fields__ and (study := self._study) is not None:
                self._fill(fields_of(shown(recommending.recommendation(study))) | {"x": self.x, "params": self.params})
                self._fill({"_study": None})
            return object.__getattribute__(self, name)


def fields_of(reply: Any) -> dict[str, Any]:
    return {one.name: getattr(reply, one.name) for one in dataclasses.fields(reply)}


def shown(plain: recommending.Recommendation) -> Recommendation:
    """With the looks that the SDK gives it, at a prompt and in a notebook."""
    fields = fields_of(plain)
    fields["choices"] = plain.choices and {name: ByChoice(results) for name, results in plain.choices.items()}
    return Recommendation(**fields)


def recommended(study: Study) -> Recommendation:
    """If the setting needs no fit, the rest waits until it is read. It is still of this moment."""
    if not recommending.is_fixed(study) or study.state.confirmation is not None:
        return shown(recommending.recommendation(study))
    space = study.space
    x = space.listed(space.to_user(recommending.proposal(study)))
    known = {"x": x, "params": space.params(x), "_study": study.detached(*recommending.extent(study))}
    return Recommendation.__new__(Recommendation)._fill(known)
