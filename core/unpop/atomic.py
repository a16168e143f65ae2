"""Replacing a file whole or not at all."""

import errno
import os
from pathlib import Path


def write_whole(path: str | os.PathLike[str], data: bytes) -> None:
    """Write a file. A failure raises ``OSError`` and leaves what was there before."""
    if is_stream(path):
        Path(path).write_bytes(data)
        return
    target = Path(os.path.realpath(path))
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
    draft = draft_beside(target)
    try:
        with draft.open("xb") as file:
            if target.exists():
                draft.chmod(target.stat().st_mode)
            file.write(data)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def draft_beside(target: Path) -> Path:
    return target.with_name(f".unpop-{os.urandom(8).hex()}.tmp")


def is_stream(path: str | os.PathLike[str]) -> bool:
    """Whether this is a device or a pipe, such as /dev/null, which must not be replaced."""
    return os.path.exists(path) and not os.path.isfile(path)
