"""What looks wrong, in sentences that name the cause and the mend."""

from halfstep.study.replies.warnings.receipt import of_tell
from halfstep.study.replies.warnings.standing import of_study

__all__ = ["of_study", "of_tell"]
