"""Transfers on a flight line, without the API."""

import json
from functools import partial

from groundstation.core.firmware_settings import FirmwareSettings
from groundstation.core.transfers.plan import upload_plan
from groundstation.plans.plan import parse_plan
from tests.support.api import circuit
from tests.support.flight_line import FlightLine


def flight_line(addresses=(1,), *, unasked=False, settle_s=3, loss=0.0, **aircraft):
    """Unless `unasked`, the station sends no request of its own, so a test sees only what it causes."""
    settings = FirmwareSettings(background_requests=unasked)
    line = FlightLine(addresses, aircraft=aircraft, firmware_settings=settings, loss=loss)
    line.run(settle_s)
    return line


def stored(waypoints):
    return parse_plan(json.dumps({"waypoints": waypoints}).encode())


def start(line, kind, procedure, *arguments, address=1):
    return line.station.transfers.start(address, kind, partial(procedure, *arguments), "operator", line.now)


def finish(line, transfer):
    line.run_until(lambda: transfer.state != "running", 300)
    return transfer


def start_upload(line, count, altitude_m=777, address=1):
    return start(line, "plan_upload", upload_plan, stored(circuit(count, altitude_m)), address=address)


def altitudes(line, count, address=1):
    """Of the first waypoints in the simulated aircraft; None stands for one that it lacks."""
    plan = line.aircraft[address].flight.plan
    return {round(plan[index].point.height_m) if index in plan else None for index in range(count)}
