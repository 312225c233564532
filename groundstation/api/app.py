"""The aiohttp application: its routes, and what every request passes through."""

import re
from functools import partial
from typing import Final, cast

import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from groundstation.api import tiles
from groundstation.api.access import Access, too_fast
from groundstation.api.connections import Connection, problem_response
from groundstation.api.context import Context
from groundstation.api.metrics import Metrics
from groundstation.api.openapi import encoded_document
from groundstation.api.problems import Problem, as_problem
from groundstation.api.routes import ROUTES
from groundstation.api.routing import JSON, V1, Call, Route
from groundstation.api.websocket.server import WebSockets
from groundstation.schema import DEADLINE_HEADER, TIME_HEADER
from groundstation.web import server as webconsole

REPLAY_HEADER: Final = "Groundstation-Replay"
WEBSOCKET_PATH: Final = f"{V1}/ws"
_READING: Final = ("GET", "HEAD")

log = structlog.get_logger()


def make_app(context: Context, websockets: WebSockets, metrics: Metrics) -> web.Application:
    gate = Gate(context)
    app = web.Application(middlewares=[gate.middleware])
    app.on_response_prepare.append(gate.mark)
    for route in ROUTES:
        add = app.router.add_get if route.method == "GET" else partial(app.router.add_route, route.method)
        add(route.path, partial(gate.answer, route))
    app.router.add_get(WEBSOCKET_PATH, websockets.handle, allow_head=False)
    app.router.add_get("/metrics", metrics.handle)
    app.router.add_get(f"{V1}/openapi.json", _openapi)
    tiles.add_routes(app, context.config)
    webconsole.add_routes(app, context.config)
    return app


class Gate:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._access = Access(context.config, context.token)
        self._limit_own_rate = {(route.method, route.path) for route in ROUTES if route.limits_own_rate}

    @web.middleware
    async def middleware(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        connection = cast(Connection, request.protocol)
        connection.begin_request()
        self._context.counts["requests"] += 1
        try:
            await self._context.pacer.breathe()
            self._admit(request, connection)
            response = await handler(request)
        except Exception as error:
            if isinstance(error, web.HTTPException) and error.status < 400:
                raise
            self._context.counts["refused_requests"] += 1
            response = problem_response(_explain(error, request))
        finally:
            connection.end_request()
        if not request.content.is_eof():
            # The rest of this body would pass for the start of the next request, and age it.
            response.force_close()
        return response

    async def answer(self, route: Route, request: web.Request) -> web.StreamResponse:
        if self._context.is_replay and request.method not in _READING and not route.in_replay:
            raise Problem(409, "replay", "this is a replay of a recording, so nothing can be sent or changed")
        _check_deadline(request, self._context.hub.now())
        connection = cast(Connection, request.protocol)
        call = Call(self._context, request, connection.request_began_at, connection.is_over_rate)
        response = await route.answer(call)
        if request.method not in _READING and route.is_logged and not route.limits_own_rate:
            call.log_change()
        return response

    async def mark(self, _request: web.Request, response: web.StreamResponse) -> None:
        response.headers["Server"] = "groundstation"
        response.headers[TIME_HEADER] = f"{self._context.hub.now():.3f}"
        response.headers.setdefault("Cache-Control", "no-store")
        response.headers.setdefault("X-Content-Type-Options", "nosniff")
        if self._context.is_replay:
            response.headers[REPLAY_HEADER] = "true"

    def _admit(self, request: web.Request, connection: Connection) -> None:
        access, resource = self._access, request.match_info.route.resource
        path = resource.canonical if resource else ""
        access.check_site(request)
        authorised = access.check_token(request)
        connection.is_over_rate = not access.within_rate(request.remote, bool(authorised))
        if connection.is_over_rate and not (authorised and (request.method, path) in self._limit_own_rate):
            raise too_fast()
        is_change = resource is not None and request.method not in _READING
        # The health check and the web console's own files tell nothing about aircraft.
        if is_change or path.startswith("/api/") or path == "/metrics":
            if authorised is False:
                raise Problem(401, "unauthorised", "the token is wrong")
            if authorised is None and (is_change or not access.reading_is_free):
                raise Problem(401, "unauthorised", "send the header Authorization: Bearer TOKEN")
        connection.is_valued = bool(authorised) or path == WEBSOCKET_PATH


def _check_deadline(request: web.Request, now: float) -> None:
    """Only the client knows how long ago it asked: a stalled network delivers old requests as new."""
    if (deadline := request.headers.get(DEADLINE_HEADER)) is None:
        return
    if not re.fullmatch(r"[0-9]{1,15}(\.[0-9]{1,20})?", deadline):
        raise Problem(422, "invalid", f"{DEADLINE_HEADER}: give seconds on the clock of {TIME_HEADER}")
    if (late_s := now - float(deadline)) > 0:
        raise Problem(409, "too-late", f"the request came {late_s:.1f} s past its deadline; nothing was done")


async def _openapi(_request: web.Request) -> web.Response:
    return web.Response(body=encoded_document(), content_type=JSON)


def _explain(error: Exception, request: web.Request) -> Problem:
    if problem := as_problem(error):
        return problem
    if isinstance(error, web.HTTPException):
        headers = {"Allow": error.headers["Allow"]} if "Allow" in error.headers else {}
        code = error.reason.lower().replace(" ", "-")
        return Problem(error.status, code, f"{error.reason}; {V1}/openapi.json lists the routes", headers)
    log.error("request failed", method=request.method, path=request.path, exc_info=error)
    return Problem(500, "internal", "the daemon failed on this request; its log has the cause")
