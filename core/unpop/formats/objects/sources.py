"""Other packages' objects, given to ``read`` in place of a file."""

from typing import Any

from unpop.formats.options import Options, Remarks


def is_from(package: str, value: object) -> bool:
    """Whether a value is of one of a package's classes, without importing the package."""
    return any(kind.__module__.partition(".")[0] == package for kind in type(value).__mro__)


def unwrapped(parts: dict[str, Any], options: Options, remarks: Remarks) -> dict[str, Any]:
    """The parts by role, each frame, series or graph turned into a table or plain values."""

    def source(role: str, part: Any) -> Any:
        if is_from("pandas", part) and hasattr(part, "iloc"):
            from unpop.formats.objects.frames import from_frame, from_series

            return (from_frame if part.ndim == 2 else from_series)(part, role, options)
        if is_from("networkx", part) and hasattr(part, "is_directed"):
            from unpop.formats.objects.graphs import from_graph

            return from_graph(part, role, options, "right" not in parts, remarks)
        return part

    return {role: source(role, part) for role, part in parts.items()}
