"""Exit statuses, and the error that carries one."""

from unpop.errors import UnpopError

ANSWERED = 0
FAILED = 1
"""A job failed, or a certificate is wrong."""
BAD_INPUT = 2
UNREACHABLE = 3
SIGNALLED = 128
"""Plus the signal's number, as shells report it."""


class CommandError(UnpopError):
    """Ends the command with a message and an exit status."""

    def __init__(self, message: str, status: int = FAILED) -> None:
        super().__init__(message)
        self.status = status
