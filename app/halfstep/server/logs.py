"""The log: one JSON object a line, on standard error."""

import json
import logging
import re
from typing import Any

from halfstep.store.tokens import SHAPE
from halfstep.study.replies.views import timestamp


class JsonLines(logging.Formatter):
    """Nothing logs a token on purpose. One that a client put in the wrong place is blanked out here."""

    def __init__(self, secret: str) -> None:
        super().__init__()
        self._secrets = re.compile("|".join(filter(None, (SHAPE.pattern, re.escape(secret)))))

    def format(self, record: logging.LogRecord) -> str:
        entry = {"message": record.getMessage().strip(), **getattr(record, "facts", {})}
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        blanked = {key: self._secrets.sub("***", one) if isinstance(one, str) else one for key, one in entry.items()}
        return json.dumps({"time": timestamp(record.created), "level": record.levelname.lower(), **blanked})


def configuration(level: str, secret: str) -> dict[str, Any]:
    """For `logging.config.dictConfig`, which uvicorn calls in each worker."""
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": JsonLines, "secret": secret}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
        "root": {"handlers": ["stderr"], "level": "ERROR" if level == "error" else "WARNING"},
        "loggers": {"halfstep": {"level": level.upper()}},
    }
