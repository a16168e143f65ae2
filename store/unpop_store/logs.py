"""Structured logs on standard error that cannot leak a market.

A record is a fixed sentence plus fields: ``log.info("job accepted", extra={"job": job_id})``.
The text of an exception may quote names, so only its type and its frames are ever logged.
"""

import json
import logging
import sys
import traceback
from datetime import UTC, datetime
from pathlib import Path
from types import TracebackType

from unpop_store.settings import Settings

log = logging.getLogger("unpop")

_BUILT_IN = {*vars(logging.makeLogRecord({})), "message", "asctime"}


class _Formatter(logging.Formatter):
    def __init__(self, role: str, as_json: bool) -> None:
        super().__init__()
        self._role, self._as_json = role, as_json

    def format(self, record: logging.LogRecord) -> str:
        if record.name == log.name:
            message = record.getMessage()
            fields = {key: value for key, value in vars(record).items() if key not in _BUILT_IN}
        else:  # A library's arguments may hold an exception's text, so only its template is kept.
            message, fields = str(record.msg).strip().partition("\n")[0], {"logger": record.name}
        if record.exc_info and (error := record.exc_info[1]):
            frames = traceback.extract_tb(error.__traceback__)
            fields["error"] = type(error).__name__
            fields["frames"] = [f"{Path(at.filename).name}:{at.lineno} {at.name}" for at in frames]
        if not self._as_json:
            details = "".join(f" {key}={value}" for key, value in fields.items())
            return f"unpop {self._role}: {message}{details}"
        head = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "role": self._role,
            "pid": record.process,
            "message": message,
        }
        return json.dumps(head | fields, default=str)


def configure(role: str, settings: Settings) -> None:
    """Send this process's logs, and any uncaught exception, through the safe formatter."""
    style = settings.log_format
    handler = logging.StreamHandler()
    handler.setFormatter(
        _Formatter(role, style == "json" or (style == "auto" and not sys.stderr.isatty()))
    )
    libraries = logging.WARNING if settings.log_level == "debug" else logging.CRITICAL
    logging.basicConfig(handlers=[handler], level=libraries, force=True)
    logging.captureWarnings(True)
    logging.getLogger("asyncio").setLevel(logging.ERROR)
    log.setLevel(settings.log_level.upper())
    sys.excepthook = _log_crash


def _log_crash(
    kind: type[BaseException], error: BaseException, frames: TracebackType | None
) -> None:
    log.critical("crashed", exc_info=(kind, error, frames))
