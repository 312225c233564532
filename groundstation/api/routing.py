"""A route is declared once. Its parsing and its part of the OpenAPI document both come from that."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any, Final, TypeVar, get_type_hints

import msgspec
import structlog
from aiohttp import web

from groundstation.api.context import Context
from groundstation.api.parsing import Input, convert, query_fields, read_object
from groundstation.api.problems import Problem
from groundstation.core.commands.log import DEFAULT_TTL_S, NotListed, Refused

V1: Final = "/api/v1"
JSON: Final = "application/json"

Handler = TypeVar("Handler", bound=Callable[..., Awaitable[object]])

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Call:
    context: Context
    request: web.Request
    began_at: float
    over_rate: bool

    @property
    def source(self) -> str:
        return f"api {self.request.remote}"

    def log_change(self) -> None:
        log.info("changed", method=self.request.method, path=self.request.path, source=self.source)

    def vehicle_id(self) -> str:
        vehicle_id = self.request.match_info["vehicle"]
        if vehicle_id not in self.context.hub.fleet.vehicles:
            raise NotListed(f"there is no vehicle {vehicle_id!r}; GET {V1}/vehicles lists them")
        return vehicle_id

    def address(self) -> int:
        """The vehicle in the path, which must be a Piccolo."""
        vehicle = self.context.hub.fleet.vehicles[self.vehicle_id()]
        if vehicle.format != "piccolo":
            raise Refused(f"{vehicle.id} comes from a {vehicle.format} feed, and feeds are read-only")
        return int(vehicle.id)


@dataclass(slots=True)
class Route:
    """The handler takes a Call; and a `query` or a `body`, parsed to the types that it declares for them."""

    method: str
    path: str
    handler: Callable[..., Awaitable[object]]
    returns: Any = None
    status: int = 200
    # Additions to the route's OpenAPI operation, for what the types do not say.
    openapi: dict[str, Any] = field(default_factory=dict)
    in_replay: bool = False
    # The handler looks at Call.over_rate itself, because some of its requests are never refused for it.
    limits_own_rate: bool = False
    # Any other change is refused once it is older than a command may be.
    has_own_ttl: bool = False
    # False for a POST that changes nothing, or whose handler knows best whether it did.
    is_logged: bool = True
    query: type[Input] | None = field(init=False)
    body: type[Input] | None = field(init=False)

    def __post_init__(self) -> None:
        hints = get_type_hints(self.handler)
        self.query, self.body = hints.get("query"), hints.get("body")

    async def answer(self, call: Call) -> web.StreamResponse:
        waited_s = call.context.hub.now() - call.began_at
        if self.method != "GET" and waited_s > DEFAULT_TTL_S and not self.has_own_ttl:
            raise Problem(408, "too-slow", f"the request waited up to {waited_s:.0f} s; send it again")
        query = convert(query_fields(call.request), self.query or Input, from_text=True)
        arguments = {"query": query} if self.query else {}
        if self.body:
            arguments["body"] = convert(await read_object(call.request), self.body)
        result = await self.handler(call, **arguments)
        return result if isinstance(result, web.StreamResponse) else json_response(result, self.status)


class Routes(list[Route]):
    def add(self, method: str, path: str, **details: Any) -> Callable[[Handler], Handler]:
        def register(handler: Handler) -> Handler:
            self.append(Route(method, path, handler, **details))
            return handler

        return register


def json_response(view: object, status: int = 200) -> web.Response:
    return web.Response(status=status, body=msgspec.json.encode(view), content_type=JSON)


def takes(content: dict[str, Any]) -> dict[str, Any]:
    """The OpenAPI for a body that the handler reads itself, from a schema for each media type."""
    media = {media_type: {"schema": schema} for media_type, schema in content.items()}
    return {"requestBody": {"required": True, "content": media}}
