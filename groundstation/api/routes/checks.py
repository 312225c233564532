"""Dry runs: what a plan or a command would do. Nothing is sent over the radio."""

from typing import Annotated, Final

from msgspec import Meta

from groundstation import schema
from groundstation.api.parsing import read_object
from groundstation.api.plan_files import TAKES_PLAN_FILE, PlanOptions, fit_to_aircraft, read_plan
from groundstation.api.routes.commands import take_delivery
from groundstation.api.routing import JSON, V1, Call, Routes, takes
from groundstation.piccolo import rules
from groundstation.piccolo.waypoints import MAX_WAYPOINTS
from groundstation.plans.checks.changes import change_in, upload_of
from groundstation.plans.checks.situation import Change

Index = Annotated[int, Meta(ge=0, lt=MAX_WAYPOINTS)]

routes: Final = Routes()


class Draft(PlanOptions):
    """The mission limits that will be set once the plan is aboard."""

    lost_comms_waypoint: Index | None = None
    autoland_waypoint: Index | None = None


@routes.add(
    "POST",
    V1 + "/plans/check",
    returns=schema.PlanCheck,
    openapi=TAKES_PLAN_FILE,
    in_replay=True,
    is_logged=False,
)
async def check_plan_alone(call: Call, query: PlanOptions) -> object:
    """Check a plan against the terrain and the boundary, with no aircraft."""
    plan, _ = await read_plan(call, query)
    return await call.context.hub.plan_checker.check(upload_of(plan.waypoints), None)


@routes.add(
    "POST",
    V1 + "/vehicles/{vehicle}/plan/check",
    returns=schema.PlanCheck,
    openapi=TAKES_PLAN_FILE,
    is_logged=False,
)
async def check_plan(call: Call, query: Draft) -> object:
    """What the upload of this plan would do."""
    address = call.address()
    plan, _ = await read_plan(call, query)
    change = upload_of(await fit_to_aircraft(call, plan.waypoints))
    limits = {"lost_comms_waypoint": query.lost_comms_waypoint, "autoland_waypoint": query.autoland_waypoint}
    change.limits = {name: index for name, index in limits.items() if index is not None}
    return await call.context.hub.plan_checker.check(change, address)


@routes.add("GET", V1 + "/vehicles/{vehicle}/plan/check", returns=schema.PlanCheck)
async def check_plan_aboard(call: Call) -> object:
    """Check all the waypoints last heard from the aircraft."""
    return await call.context.hub.plan_checker.check(Change(whole_plan=True), call.address())


@routes.add(
    "POST",
    V1 + "/vehicles/{vehicle}/commands/check",
    returns=schema.PlanCheck,
    openapi=takes({JSON: {"$ref": "#/components/schemas/AnyCommand"}}),
    is_logged=False,
)
async def check_command(call: Call) -> object:
    """What this command would do to the plan or the way flown, and whether it needs `confirm`."""
    take_delivery(message := await read_object(call.request))
    _, command = call.context.station.network.find(call.address()).identity.build(message)
    result = await call.context.hub.plan_checker.check(change_in(command) or Change(), call.address())
    result["needs_confirmation"] |= rules.hazard(command) is not None
    return result
