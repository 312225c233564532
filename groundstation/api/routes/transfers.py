"""Flight plans, mission limits and parameters, and the transfers that move them."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Final, TypeVar

from aiohttp import web

from groundstation import documents, schema
from groundstation.api.parsing import Input, convert, read_body
from groundstation.api.plan_files import (
    GIVES_PLAN_FILE,
    TAKES_PLAN_FILE,
    PlanFormat,
    PlanOptions,
    fit_to_aircraft,
    off_the_loop,
    plan_response,
    read_plan,
)
from groundstation.api.problems import require_confirmation
from groundstation.api.routes.station import Confirmation
from groundstation.api.routing import JSON, V1, Call, Routes, json_response, takes
from groundstation.core.aircraft.aircraft import Aircraft
from groundstation.core.commands.log import NotListed, Refused
from groundstation.core.overtaking import overtaking
from groundstation.core.transfers import limits as limit_steps
from groundstation.core.transfers import parameters as parameter_steps
from groundstation.core.transfers import plan as plan_steps
from groundstation.core.transfers.runner import Procedure, Transfer
from groundstation.piccolo import mission_limits, parameter_rules, parameters, rules
from groundstation.piccolo.messages import AUTOPILOT_2_2
from groundstation.plans.checks.changes import upload_of

PLAN: Final = V1 + "/vehicles/{vehicle}/plan"
PARAMETERS: Final = V1 + "/vehicles/{vehicle}/parameters"
LIMITS: Final = V1 + "/vehicles/{vehicle}/limits"
_STARTS: Final = {"returns": schema.Transfer, "status": 202}
_PARAMETER_FILE: Final = takes({JSON: {"$ref": "#/components/schemas/ParameterFile"}})

T = TypeVar("T")

routes: Final = Routes()


class PlanUpload(PlanOptions):
    confirm: bool = False


class LimitChanges(Input):
    limits: dict[str, Any]
    confirm: bool = False


@routes.add("GET", PLAN, returns=schema.Plan, openapi=GIVES_PLAN_FILE)
async def get_plan(call: Call, query: PlanFormat) -> object:
    """The waypoints last heard from the aircraft. Nothing is sent over the radio."""
    plan = call.context.caches[str(call.address())].plan(call.context.hub.now())
    return plan if query.format == "json" else await plan_response(call, plan["waypoints"], query.format)


@routes.add("POST", PLAN + "/download", **_STARTS)
async def download_plan(call: Call) -> object:
    """Fetch every waypoint from the aircraft."""
    return _start(call, "plan_download", plan_steps.download_plan)


@routes.add("PUT", PLAN, **_STARTS, openapi=TAKES_PLAN_FILE)
async def upload_plan(call: Call, query: PlanUpload) -> object:
    """Upload waypoints, and check what the aircraft then holds. Those with other indices stay."""
    context, address = call.context, call.address()
    with overtaking(context.station, address, ["ABORT"]) as overtaken_by:
        plan, confirm = await read_plan(call, query)
        waypoints = await fit_to_aircraft(call, plan.waypoints)
        change, confirm = upload_of(waypoints), confirm or query.confirm
        check = await context.hub.plan_checker.require("the upload", change, address, confirm=confirm)
    if overtaken_by:
        raise Refused("an ABORT was commanded while the plan was being checked, so it was not sent")
    warnings = [*(f"skipped {item}" for item in plan.skipped), *plan.warnings]
    return _start(
        call, "plan_upload", partial(plan_steps.upload_plan, waypoints), warnings, check["findings"]
    )


@routes.add("GET", PARAMETERS, returns=schema.Parameters)
async def get_parameters(call: Call) -> object:
    """The parameters last heard from the aircraft. Nothing is sent over the radio."""
    return call.context.caches[str(call.address())].show_parameters(call.context.hub.now())


@routes.add("POST", PARAMETERS + "/download", **_STARTS)
async def download_parameters(call: Call) -> object:
    """Fetch every parameter from the aircraft."""
    return _start(call, "parameters_download", parameter_steps.download_parameters)


@routes.add("POST", PARAMETERS + "/compare", **_STARTS, openapi=_PARAMETER_FILE)
async def compare_parameters(call: Call) -> object:
    """Fetch these parameters from the aircraft, and list those that differ."""
    values, _ = await _read_file(call, parameters.parse_backup)
    parameter_steps.check_controller(values, _aircraft(call).firmware)
    return _start(call, "parameters_compare", partial(parameter_steps.compare_parameters, values))


@routes.add("PATCH", PARAMETERS, **_STARTS, openapi=_PARAMETER_FILE)
async def upload_parameters(call: Call, query: Confirmation) -> object:
    """Set some parameters, or restore a backup, and check the echo. Needs `confirm`."""
    values, confirm = await _read_file(call, parameters.parse_backup)
    parameter_steps.check_controller(values, _aircraft(call).firmware)
    cache = call.context.caches[str(call.address())]
    # For a prompt answer. The transfer checks again, against values that it has just read. A whole backup
    # is left to that, unless all that is aboard is known: a value that the aircraft already holds passes.
    if cache.parameters_complete or values.keys() != parameters.PARAMETERS.keys():
        parameter_rules.refuse_forbidden(values, cache.expected_values())
    require_confirmation(confirm or query.confirm, "setting parameters", rules.HAZARDS["CONTROLLER_DATA"])
    return _start(call, "parameters_upload", partial(parameter_steps.upload_parameters, values))


@routes.add("GET", LIMITS, returns=schema.Limits)
async def get_limits(call: Call) -> object:
    """The mission limits last heard from the aircraft. Nothing is sent over the radio."""
    return call.context.caches[str(call.address())].show_limits(call.context.hub.now())


@routes.add("POST", LIMITS + "/download", **_STARTS)
async def download_limits(call: Call) -> object:
    """Fetch the mission limits from the aircraft."""
    return _start(call, "limits_download", limit_steps.download_limits)


@routes.add("PATCH", LIMITS, **_STARTS)
async def change_limits(call: Call, query: Confirmation, body: LimitChanges) -> object:
    """Change these mission limits, leave every other as it is, and read them back. Needs `confirm`."""
    aircraft = _aircraft(call)
    # Firmware 2.2 has every setting that an earlier one has.
    mission_limits.check_changes(
        body.limits, aircraft.catalogue if aircraft.firmware.family else AUTOPILOT_2_2
    )
    require_confirmation(
        body.confirm or query.confirm, "changing the limits", rules.HAZARDS["MISSION_LIMITS"]
    )
    warnings = limit_steps.missing_waypoints(body.limits, call.context.caches[aircraft.id])
    return _start(call, "limits_upload", partial(limit_steps.change_limits, body.limits), warnings)


@routes.add("GET", V1 + "/transfers/{transfer}", returns=schema.Transfer)
async def get_transfer(call: Call) -> object:
    """A transfer's progress, and at its end the result."""
    return _find(call).snapshot(call.context.hub.now())


@routes.add("DELETE", V1 + "/transfers/{transfer}", returns=schema.Transfer)
async def cancel_transfer(call: Call) -> object:
    """Stop a transfer. Commands that it has already queued still go."""
    transfer = _find(call)
    call.context.transfers.cancel(transfer, call.context.hub.now())
    return transfer.snapshot(call.context.hub.now())


def _start(
    call: Call,
    kind: schema.TransferKind,
    procedure: Procedure,
    warnings: Sequence[str] = (),
    findings: Sequence[schema.Finding] = (),
) -> web.Response:
    now = call.context.hub.now()
    warnings = [*warnings, *(each["text"] for each in findings)]
    transfer = call.context.transfers.start(call.address(), kind, procedure, call.source, now, warnings)
    transfer.findings = findings
    response = json_response(transfer.snapshot(now), 202)
    response.headers["Location"] = f"{V1}/transfers/{transfer.id}"
    return response


def _aircraft(call: Call) -> Aircraft:
    return call.context.station.network.find(call.address())


def _find(call: Call) -> Transfer:
    if (transfer := call.context.transfers.recent.get(call.request.match_info["transfer"])) is None:
        raise NotListed("no such transfer is among the latest since the daemon started")
    return transfer


async def _read_file(call: Call, parse: Callable[[bytes], T]) -> tuple[T, bool]:
    """The file in the body, and whether it is JSON that says `"confirm": true` beside its content."""
    call.address()
    raw = await read_body(call.request, documents.MAX_FILE_BYTES)

    def read() -> tuple[T, bool]:
        content, text = parse(raw), documents.read_text(raw).lstrip()
        confirm = json.loads(text, parse_int=float).get("confirm", False) if text.startswith("{") else False
        return content, convert({"confirm": confirm}, Confirmation).confirm

    return await off_the_loop(call, read)
