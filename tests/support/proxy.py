"""One address on loopback for several: `python proxy.py PORT FILE`.

FILE lists ports, and is read anew for each connection, which goes to the next of them that accepts.
Open connections stay where they are, as they do when a name or a virtual address moves.
"""

import asyncio
import sys
from contextlib import suppress
from itertools import count
from pathlib import Path


class End(asyncio.Protocol):
    """Passes what it reads to its peer."""

    def __init__(self, peer=None):
        self.peer = peer

    def data_received(self, data):
        self.peer.write(data)

    def connection_lost(self, _):
        if self.peer:
            self.peer.close()

    def pause_writing(self):
        self.peer.pause_reading()

    def resume_writing(self):
        self.peer.resume_reading()


class Entrance(End):
    turns = count()

    def connection_made(self, transport):
        transport.pause_reading()
        self.joining = asyncio.create_task(self.join(transport))

    async def join(self, transport):
        ports, turn = Path(sys.argv[2]).read_text().split(), next(self.turns)
        for at in range(turn, turn + len(ports)):
            with suppress(OSError):
                self.peer, _ = await asyncio.get_running_loop().create_connection(
                    lambda: End(transport), "127.0.0.1", int(ports[at % len(ports)])
                )
                return transport.resume_reading()
        return transport.close()


async def serve(port):
    server = await asyncio.get_running_loop().create_server(Entrance, "127.0.0.1", port)
    print(f"listening on 127.0.0.1:{port}", flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(serve(int(sys.argv[1])))
