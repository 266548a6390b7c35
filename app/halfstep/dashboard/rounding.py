from halfstep.study.replies.rounding import settings as settings
