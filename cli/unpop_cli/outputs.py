"""Files that a command writes: checked before the work, and replaced whole or not at all."""

import argparse
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from unpop.atomic import draft_beside, is_stream, write_whole
from unpop.errors import UnpopError, quote, refusal
from unpop_cli.status import CommandError
from unpop_cli.terminal import note, warn


def check_outputs(args: argparse.Namespace, *outputs: str) -> None:
    """Refuse output paths that cannot be written, or that name an input or each other.

    ``outputs`` are attributes of ``args``, such as ``"report"`` for ``--report``. Every other
    argument that names an existing file counts as an input.
    """
    inputs = list(_inputs(args, outputs))
    taken: dict[str, str] = {}
    for name in outputs:
        if (given := getattr(args, name)) is None:
            continue
        flag, path = f"--{name.replace('_', '-')}", os.fspath(given)
        if cause := _obstacle(path):
            raise refusal(flag, f"cannot write {quote(path)}: {cause}")
        if os.path.isfile(path) and any(os.path.samefile(path, read) for read in inputs):
            raise refusal(flag, f"{quote(path)} is also an input, and would be overwritten")
        if (
            not is_stream(path)
            and (other := taken.setdefault(os.path.realpath(path), flag)) != flag
        ):
            raise refusal(flag, f"{quote(path)} is also the output of {other}")


def write_output(path: str | Path, content: str | bytes) -> None:
    """Write a file, text as UTF-8. A failure leaves what was there before."""
    data = content.encode() if isinstance(content, str) else content
    try:
        write_whole(path, data)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise CommandError(f"cannot write {quote(str(path))}: {error.strerror}") from error


@contextmanager
def despite_failure() -> Iterator[Callable[[Callable[[], object]], None]]:
    """Gives a way to try a write whose failure waits, so that it does not cost the next file."""
    failures: list[Exception] = []

    def attempt(write: Callable[[], object]) -> None:
        try:
            write()
        except UnpopError as error:
            failures.append(error)

    try:
        yield attempt
    except BaseException:
        for error in failures:
            note(f"unpop: {error}")
        raise
    if failures:
        raise failures[0]


def announce_output(path: str, form: str, *extensions: str) -> None:
    """Say that a file was written, and what it is if its name says otherwise."""
    note(f"wrote {path}")
    extension = Path(path).suffix
    if extension and extension.lower() not in extensions and not is_stream(path):
        advice = f"give it the extension {extensions[0]}"
        warn([f"{quote(path)} is {form}, not a {extension} file: {advice}"])


def _obstacle(path: str) -> str | None:
    if path in ("", "-"):
        return "give the name of a file"
    if os.path.isdir(path) or path.endswith(os.sep):
        return "it is a folder"
    if os.path.exists(path) and not os.access(path, os.W_OK):
        return "it is read-only"
    if is_stream(path):
        return None
    target = Path(os.path.realpath(path))
    try:
        target.exists()  # Raises for a name that is too long.
        draft = draft_beside(target)
        draft.touch(exist_ok=False)
        draft.unlink()
    except FileNotFoundError:
        return "its folder does not exist"
    except OSError as error:
        return error.strerror
    return None


def _inputs(args: argparse.Namespace, outputs: tuple[str, ...]) -> Iterator[str]:
    for name, value in vars(args).items():
        if name in outputs or name == "command":
            continue
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, str | Path):
                path = "/dev/stdin" if item == "-" else str(item)
                # In book.xlsx#Sheet, the file is what comes before a "#".
                books = [path[:at] for at, char in enumerate(path) if char == "#"]
                yield from filter(os.path.isfile, [path, *books])
