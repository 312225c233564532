"""The OpenAPI document, made from the routes' types and the messages' declarations."""

import inspect
import re
from functools import cache
from typing import Any, Final

import msgspec

from groundstation import __version__, schema
from groundstation.api.problems import MEDIA_TYPE
from groundstation.api.routes import ROUTES
from groundstation.api.routes.command_schemas import as_requests, fields_of
from groundstation.api.routes.commands import Delivery
from groundstation.api.routes.station import Confirmation
from groundstation.api.routing import JSON, V1, Route
from groundstation.api.websocket.subscription import Subscription
from groundstation.core.consoles.station_stream import RADIO_REQUESTS
from groundstation.core.link.settings import Address
from groundstation.piccolo import rules
from groundstation.piccolo.declarations.later.navigation import RECORD
from groundstation.piccolo.declarations.navigation import WAYPOINT
from groundstation.piccolo.messages import STATION
from groundstation.piccolo.parameters import NUMBERED_NAME, PARAMETERS
from groundstation.piccolo.waypoints import MAX_WAYPOINTS

Json = dict[str, Any]

_REF: Final = "#/components/schemas/{name}"
_PATH_TYPES: Final[dict[str, Any]] = {"address": Address, "event": int, "stream": schema.StreamName}


@cache
def encoded_document() -> bytes:
    return msgspec.json.encode(_Builder().document())


class _Builder:
    def __init__(self) -> None:
        self._schemas: Json = {}

    def document(self) -> Json:
        problem = {"description": "A problem.", "content": {MEDIA_TYPE: {"schema": self._of(schema.Problem)}}}
        paths: Json = {
            "/metrics": _plain_get("get_metrics", "Prometheus metrics.", "text/plain", "string"),
            f"{V1}/openapi.json": _plain_get("get_openapi", "This document.", JSON, "object"),
            f"{V1}/ws": self._websocket(),
            **self._map(),
        }
        for route in ROUTES:
            paths.setdefault(route.path, {})[route.method.lower()] = self._operation(route)
        for operation in (operation for path in paths.values() for operation in path.values()):
            operation["responses"]["4XX"] = {"$ref": "#/components/responses/Problem"}
        self._add_messages("AnyCommand", rules.command_schemas(), Delivery)
        radio = {each.name: each.command_schema() for each in STATION if each.name in RADIO_REQUESTS}
        self._add_messages("AnyRadioRequest", radio, Confirmation)
        self._add_files()
        return {
            "openapi": "3.1.0",
            "info": {"title": "groundstation", "version": __version__},
            "paths": paths,
            "components": {
                "schemas": self._schemas,
                "responses": {"Problem": problem},
                "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            },
        }

    def _of(self, kind: Any) -> Json:
        (reference,), named = msgspec.json.schema_components([kind], ref_template=_REF)
        self._schemas |= named
        return reference

    def _operation(self, route: Route) -> Json:
        names = re.findall(r"{(\w+)}", route.path)
        parameters = [
            {"name": name, "in": "path", "required": True, "schema": self._of(_PATH_TYPES.get(name, str))}
            for name in names
        ]
        parameters += _query(route.query) if route.query else []
        answer = {"description": "Success.", "content": {JSON: {"schema": self._of(route.returns)}}}
        operation: Json = {
            "operationId": route.handler.__name__,
            "summary": inspect.getdoc(route.handler),
            "parameters": parameters,
            "responses": {str(route.status): answer},
            # Reading needs the token only when the API listens beyond loopback.
            "security": [{}, {"token": []}] if route.method == "GET" else [{"token": []}],
        }
        if route.body:
            operation["requestBody"] = {"content": {JSON: {"schema": self._of(route.body)}}}
        return _merged(operation, route.openapi)

    def _websocket(self) -> Json:
        lists = {"explode": False}
        operation = {
            "operationId": "open_websocket",
            "summary": "A WebSocket: a snapshot, then updates.",
            "parameters": [each | lists for each in _query(Subscription)],
            "responses": {"101": {"description": "Switching protocols."}},
        }
        return {"get": operation}

    def _map(self) -> Json:
        described = _plain_get("get_map", "Where the map's tiles come from.", JSON, "object")
        described["get"]["responses"]["200"]["content"][JSON]["schema"] = self._of(schema.Map)
        tile = _plain_get("get_tile", "A tile of api.mbtiles; y counts from the north.", "image/*", "string")
        tile["get"]["responses"]["204"] = {"description": "The file has no such tile."}
        number = {"in": "path", "required": True, "schema": {"type": "integer", "minimum": 0}}
        tile["get"]["parameters"] = [{"name": name, **number} for name in ("zoom", "x", "y")]
        return {f"{V1}/map": described, f"{V1}/map/{{zoom}}/{{x}}/{{y}}": tile}

    def _add_messages(self, name: str, messages: dict[str, Json], options: type) -> None:
        self._schemas |= as_requests(messages, options)
        self._schemas[name] = {"oneOf": [{"$ref": _REF.format(name=each)} for each in messages]}

    def _add_files(self) -> None:
        waypoint = {
            "type": "object",
            "properties": WAYPOINT.schema()["properties"] | RECORD.schema()["properties"],
            "required": ["latitude_deg", "longitude_deg", "altitude_m"],
        }
        values = {name: parameter.field.schema() for name, parameter in PARAMETERS.items()}
        self._schemas["PlanFile"] = _file(
            "waypoints", {"type": "array", "items": waypoint, "minItems": 1, "maxItems": MAX_WAYPOINTS}
        )
        self._schemas["ParameterFile"] = _file(
            "parameters",
            {
                "type": "object",
                "properties": values,
                "patternProperties": {NUMBERED_NAME: {"type": "number"}},
                "minProperties": 1,
                "additionalProperties": False,
            },
        )


def _query(kind: type) -> list[Json]:
    return [{"name": name, "in": "query", "schema": field} for name, field in fields_of(kind).items()]


def _file(key: str, content: Json) -> Json:
    return {"type": "object", "properties": {key: content, **fields_of(Confirmation)}, "required": [key]}


def _plain_get(name: str, summary: str, media_type: str, kind: str) -> Json:
    answer = {"description": "Success.", "content": {media_type: {"schema": {"type": kind}}}}
    return {"get": {"operationId": name, "summary": summary, "responses": {"200": answer}}}


def _merged(base: Json, additions: Json) -> Json:
    merged = dict(base)
    for key, value in additions.items():
        if key not in base:
            merged[key] = value
        else:
            merged[key] = _merged(base[key], value) if isinstance(value, dict) else base[key] + value
    return merged
