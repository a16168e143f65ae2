"""The server that :func:`unpop_server.embedded` starts, with its settings in the environment."""

import os

from unpop.errors import UnpopError
from unpop_server.server import serve
from unpop_server.settings import ServerSettings

if __name__ == "__main__":
    try:
        serve(ServerSettings.load({}, os.environ))
    except UnpopError as error:
        print(error)  # In place of the address, for the parent to raise.
        raise SystemExit(1) from None
