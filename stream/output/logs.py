"""Structured logs for the long-running commands: one JSON object a line, on standard error."""

import json
import logging
from datetime import UTC, datetime

from twin.errors import InputError

# These narrate every retry. Our own messages say what matters of an outage, once a try.
_QUIET = {"aiokafka": logging.CRITICAL, "faust": logging.ERROR, "mode": logging.ERROR}


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def start_logging(level: str = "INFO") -> None:
    """Sends the logs at `level` and above to standard error. Raises InputError for a bad level."""
    levels = logging.getLevelNamesMapping()
    if level.upper() not in levels:
        raise InputError(f"no log level {level!r}: use debug, info, warning or error")
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for package in ("stream", "control", "twin"):
        logging.getLogger(package).setLevel(level.upper())
    for library, least in _QUIET.items():
        # Never lower than INFO: at DEBUG, aiokafka prints its requests, logins included.
        logging.getLogger(library).setLevel(logging.INFO if level.upper() == "DEBUG" else least)
