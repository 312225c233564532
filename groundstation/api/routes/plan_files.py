"""Plan files in and out, with no aircraft involved."""

from typing import Any, Final

from aiohttp import web

from groundstation import documents, schema
from groundstation.api.parsing import read_body
from groundstation.api.plan_files import (
    ANY_FILE,
    GIVES_PLAN_FILE,
    TAKES_PLAN_FILE,
    PlanFormat,
    PlanOptions,
    off_the_loop,
    plan_response,
    read_plan,
)
from groundstation.api.routing import JSON, V1, Call, Routes, takes
from groundstation.geo.boundary_files import MAX_FILE_BYTES
from groundstation.plans.files.polygons import polygons_as_json
from groundstation.plans.plan import PLAN_FORMAT
from groundstation.services.plans.parsing import parse_aside

PLANS: Final = V1 + "/plans"

routes: Final = Routes()


@routes.add("POST", PLANS + "/read", returns=schema.ImportedPlan, openapi=TAKES_PLAN_FILE, is_logged=False)
async def read_plan_file(call: Call, query: PlanOptions) -> object:
    """Turn any plan file into a JSON plan. Nothing is uploaded."""
    plan, _ = await read_plan(call, query)
    waypoints = await call.context.pacer.encode_each(plan.waypoints, lambda waypoint: waypoint)
    return {"format": PLAN_FORMAT, "version": documents.VERSION, **plan._asdict(), "waypoints": waypoints}


@routes.add(
    "POST",
    PLANS + "/write",
    returns=dict[str, Any],
    openapi=TAKES_PLAN_FILE | GIVES_PLAN_FILE,
    is_logged=False,
)
async def write_plan_file(call: Call, query: PlanFormat) -> object:
    """Turn a JSON plan into a file of another format."""
    plan, _ = await read_plan(call, PlanOptions())
    return await plan_response(call, plan.waypoints, query.format)


@routes.add("POST", PLANS + "/polygons", returns=schema.Polygons, openapi=takes(ANY_FILE), is_logged=False)
async def read_polygons(call: Call) -> object:
    """The polygons in a KML, KMZ or GeoJSON file, or in the fence of a .plan."""
    raw = await read_body(call.request, MAX_FILE_BYTES)
    body = await off_the_loop(call, lambda: parse_aside(polygons_as_json, raw))
    return web.Response(body=body, content_type=JSON)
