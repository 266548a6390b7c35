"""The recommendation for a context of the user's choosing. It changes nothing."""

from halfstep.space import context
from halfstep.study.replies.recommending import Recommendation, recommendation
from halfstep.study.specification.fields import Named
from halfstep.study.study import Study
from halfstep.validation import Input, Label


class Recommend(Input):
    """A request for the best setting in some context. What it leaves out is as in the latest."""

    context: Named | None = None
    study_id: Label = ""


def recommend(study: Study, request: Recommend, *, insight: bool = True) -> Recommendation:
    study.check_identity(request.study_id)
    latest = study.latest_context | study.coded(request.context or {})
    context.allowed(study.definition.space, latest)
    return recommendation(study.supposing(latest=latest), insight=insight)
