"""Finding the control groups that may limit this process, in either of Linux's two versions."""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def groups_over(controller: str, root: Path) -> Iterator[tuple[Path, int]]:
    """The folder and version of this process's groups, and of all above them.

    A container sees its own group at the top, so the folders below that may not exist.
    """
    try:
        memberships = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, name = membership.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount, version = (controller, 1) if controllers else ("", 2)
            own = PurePosixPath(name.lstrip("/"))
            for group in (own, *own.parents):
                yield root / "sys/fs/cgroup" / mount / group, version
