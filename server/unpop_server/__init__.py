"""The gRPC service. Run it with ``unpop serve``, or from Python with :func:`embedded`.

The names in ``__all__`` are the public surface; every submodule is private.
"""

from unpop_server.embedding import embedded

__all__ = ["embedded"]
