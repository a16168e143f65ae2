"""A real gRPC server on loopback that answers from a script, to show a client exact faults."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc
from google.rpc import status_pb2
from grpc_status import rpc_status

from unpop.v1 import service_pb2_grpc

HANG = object()


class Script:
    """Each method has a list of calls, and its last is repeated. A call is a list of actions: a
    response to send, a status code or `google.rpc.Status` to end with, or HANG."""

    def __init__(self, calls):
        self.calls, self.requests, self.metadata = calls, [], []
        self.hung_up = threading.Event()

    def _play(self, method, request, context):
        self.requests.append(request)
        self.metadata.append(dict(context.invocation_metadata()))
        calls = self.calls[method]
        actions = calls.pop(0) if len(calls) > 1 else calls[0]
        # Listen from the start: once the client has left, gRPC may never resume this generator.
        hangs = any(action is HANG for action in actions)
        if hangs and not context.add_callback(self.hung_up.set):
            self.hung_up.set()
        for action in actions:
            if action is HANG:
                self.hung_up.wait(60)
            elif isinstance(action, grpc.StatusCode):
                context.abort(action, "as scripted")
            elif isinstance(action, status_pb2.Status):
                context.abort_with_status(rpc_status.to_status(action))
            else:
                yield action

    def __getattr__(self, method):
        if method in ("WatchJob", "FetchResult"):
            return lambda request, context: self._play(method, request, context)
        return lambda request, context: next(self._play(method, request, context), None)


@contextmanager
def scripted(credentials=None, options=(), **calls):
    """Yields the script, with the server's `address`."""
    script, server = Script(calls), grpc.server(ThreadPoolExecutor(4), options=options)
    service_pb2_grpc.add_UnpopServiceServicer_to_server(script, server)
    if credentials is None:
        port = server.add_insecure_port("127.0.0.1:0")
    else:
        port = server.add_secure_port("127.0.0.1:0", credentials)
    script.address = f"127.0.0.1:{port}"
    server.start()
    try:
        yield script
    finally:
        server.stop(None).wait()
