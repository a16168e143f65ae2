"""gRPC's standard services, health and reflection, with their requests read as ours are."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from typing import Any

import grpc
from grpc_health.v1 import health, health_pb2
from grpc_reflection.v1alpha import reflection, reflection_pb2

from unpop.errors import InputError
from unpop_server.bodies import Context, body_of
from unpop_server.intake import Intake, NoRequestError
from unpop_server.service import DESCRIPTOR
from unpop_server.statuses import end_call, status_of


def standard_handlers(
    intake: Intake, checks: "health.aio.HealthServicer"
) -> list[grpc.GenericRpcHandler]:
    names = (DESCRIPTOR.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME)
    mirror: Any = reflection.aio.ReflectionServicer(names)

    def checking(method: Any) -> Callable[[Context], Awaitable[Any]]:
        async def check(context: Context) -> Any:
            request = await intake.plain(health_pb2.HealthCheckRequest, body_of(context))
            return await method(request, context)

        return check

    async def reflect(context: Context) -> None:
        async def requests() -> AsyncIterator[reflection_pb2.ServerReflectionRequest]:
            body = body_of(context)
            with suppress(NoRequestError):
                while True:
                    yield await intake.plain(reflection_pb2.ServerReflectionRequest, body)

        async for response in mirror.ServerReflectionInfo(requests(), context):
            await context.write(response)

    one, many = grpc.stream_unary_rpc_method_handler, grpc.stream_stream_rpc_method_handler
    services = {
        health.SERVICE_NAME: {
            "Check": _handler(one, checking(checks.Check)),
            "Watch": _handler(many, checking(checks.Watch)),
        },
        reflection.SERVICE_NAME: {"ServerReflectionInfo": _handler(many, reflect)},
    }
    return [grpc.method_handlers_generic_handler(*service) for service in services.items()]


def _handler(kind: Any, method: Callable[[Context], Awaitable[Any]]) -> Any:
    async def refusing(_requests: object, context: Context) -> Any:
        try:
            return await method(context)
        except InputError as error:
            end_call(context, status_of(error))
            return None

    return kind(refusing, response_serializer=lambda response: response.SerializeToString())
