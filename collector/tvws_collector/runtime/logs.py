"""Logs as one JSON object a line, or as plain text for a terminal."""

import json
import logging
import sys
from datetime import UTC, datetime
from time import monotonic

from tvws_shared.text import printable

# Beside the message, a record may carry these through `extra`.
FIELDS = ("device", "collector", "cell", "channel", "cause", "readings", "seconds")
LINES_PER_MINUTE = 60


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            **{name: getattr(record, name) for name in FIELDS if hasattr(record, name)},
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields = "".join(f" {n}={getattr(record, n)}" for n in FIELDS if hasattr(record, n))
        when = self.formatTime(record, "%H:%M:%S")
        line = printable(f"{when} {record.levelname.lower():<7} {record.getMessage()}{fields}")
        return f"{line}\n{self.formatException(record.exc_info)}" if record.exc_info else line


class _Throttle(logging.Filter):
    """Lets each line of code speak only so often, so that bad input cannot fill the disk."""

    def __init__(self) -> None:
        super().__init__()
        self._minute = 0
        self._spoken: dict[tuple[str, int], int] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if (minute := int(monotonic() // 60)) != self._minute:
            self._minute, self._spoken = minute, {}
        place = record.pathname, record.lineno
        spoken = self._spoken[place] = self._spoken.get(place, 0) + 1
        if spoken == LINES_PER_MINUTE:
            record.msg = f"{record.msg} (more like this are left out for up to a minute)"
        return spoken <= LINES_PER_MINUTE


def start_logging(level: int = logging.INFO) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Text() if sys.stderr.isatty() else _Json())
    handler.addFilter(_Throttle())
    logging.basicConfig(level=level, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("iotcore").setLevel(logging.WARNING)
