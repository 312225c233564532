"""The commands that one aircraft takes, for a client that builds forms."""

from functools import lru_cache
from typing import Any, Final

import msgspec
from aiohttp import web

from groundstation.api.plan_files import off_the_loop
from groundstation.api.routes.commands import Delivery
from groundstation.api.routing import JSON, V1, Call, Routes
from groundstation.piccolo import rules
from groundstation.piccolo.autopilot import AutopilotCatalogue

Json = dict[str, Any]

routes: Final = Routes()


@routes.add("GET", V1 + "/vehicles/{vehicle}/command-schemas", returns=Json)
async def get_command_schemas(call: Call) -> object:
    """By type, the JSON Schema of each command as this aircraft's firmware and controller take it."""
    catalogue = call.context.station.network.find(call.address()).catalogue
    return web.Response(body=await off_the_loop(call, lambda: _encoded(catalogue)), content_type=JSON)


def fields_of(kind: type) -> Json:
    fields: Json = msgspec.json.schema_components([kind])[1][kind.__name__]["properties"]
    return fields


def as_requests(messages: dict[str, Json], options: type) -> dict[str, Json]:
    """Add to the messages' schemas the fields of `options`, and mark the hazards."""
    fields = fields_of(options)
    for message_type, message in messages.items():
        for form in message.get("anyOf", [message]):
            form["properties"] |= fields
        if hazard := rules.HAZARDS.get(message_type):
            message["x-hazard"] = hazard
    return messages


@lru_cache(maxsize=16)
def _encoded(catalogue: AutopilotCatalogue) -> bytes:
    messages = {each.name: each.command_schema() for each in catalogue if each.forms_for(uplink=True)}
    return msgspec.json.encode(as_requests(messages, Delivery))
