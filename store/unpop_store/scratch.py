"""Where a server or a worker may write, on a root that may be read-only."""

import os
import re
import tempfile
from contextlib import suppress

from unpop.errors import UnpopError

SHARED_MEMORY = "/dev/shm"
"""A container can write here even on a read-only root, but by default only 64 MB."""


def temporary_folder(*, small: bool, for_socket: bool = False) -> str:
    """The first folder that takes files. Only what is ``small`` may go in shared memory."""
    folders = ["/tmp", SHARED_MEMORY] if small else ["/tmp"]
    with suppress(FileNotFoundError):
        folders.insert(0, tempfile.gettempdir())
    for folder in folders:
        # A socket's path holds about 100 bytes, and must fit in a URL as it is.
        fits = not for_socket or re.fullmatch(r"[A-Za-z0-9_./-]{1,70}", folder)
        if fits and os.access(folder, os.W_OK | os.X_OK):
            return folder
    plain = " with a short, plain path" if for_socket else ""
    raise UnpopError(
        f"no temporary folder can be written: mount a tmpfs on /tmp, or set TMPDIR to one{plain}"
    )
