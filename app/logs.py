"""One log line an event, as text or as JSON. Facts given as `extra`, such as `job_id`, become fields."""

import json
import logging
from datetime import UTC, datetime

from app.config import Config

_BUILT_IN = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), record.getMessage()
        facts = {name: value for name, value in vars(record).items() if name not in _BUILT_IN}
        trouble = {"traceback": self.formatException(record.exc_info)} if record.exc_info else {}
        if self._as_json:
            head = {"time": time, "level": level, "logger": record.name, "message": message}
            return json.dumps(head | facts | trouble, default=str)
        pairs = [f"{name}={json.dumps(value, default=str)}" for name, value in facts.items()]
        return "\n".join([" ".join([time, f"{level:7}", message, *pairs]), *trouble.values()])


def configure_logging(config: Config) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(config.log_format == "json"))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("app").setLevel(config.log_level.upper())
    # DBOS adds a handler with a format of its own unless it finds one.
    queue_log = logging.getLogger("dbos")
    queue_log.handlers, queue_log.propagate = [handler], False
