"""Verdicts on the guesses about what the aircraft's packets hold."""

import math
from statistics import median
from typing import Any, Final, Literal

from groundstation.core.diagnosis.evidence import Evidence
from groundstation.core.diagnosis.verdict import Verdict
from groundstation.core.fleet.heights import STANDING_MPS
from groundstation.geo.geoid import geoid_height_m
from groundstation.piccolo.autopilot import AutopilotCatalogue
from groundstation.piccolo.declarations.later.opaque import OPAQUE
from groundstation.piccolo.summary import STATUS_TYPES, TELEMETRY_TYPES
from groundstation.wire.values import Message

Fit = Literal["fits", "longer", "unreadable", "no_layout", "unknown"]

SAMPLES_TO_JUDGE: Final = 3
# No engine that runs burns less, and no tank lasts longer.
LEAST_FLOW_G_PER_H: Final = 20.0
LONGEST_ENDURANCE_H: Final = 200.0
# A GPS height is good to a few metres, so datums that are closer than this cannot be told apart.
LEAST_SEPARATION_M: Final = 12.0
MOST_HEIGHT_ERROR_M: Final = 10.0

# The first of what later firmware adds to telemetry, and to the ICD's status packets.
_LATER_FIELDS: Final = ("ground_contact", "flight_timer_elapsed")
_DATUMS: Final = {"msl": "sea level", "wgs84": "the WGS 84 ellipsoid"}
_SEND_REPORT: Final = "Please send us the report that --json makes."


def packet_table(evidence: Evidence) -> list[dict[str, Any]]:
    return [
        {
            "type": message["type"],
            "type_id": packet.type_id,
            "size": len(packet.payload),
            "count": evidence.packet_counts[packet.type_id, len(packet.payload)],
            "fit": _fit(message, evidence.aircraft.catalogue),
        }
        for packet, message in evidence.packet_forms()
    ]


def packet_sizes(evidence: Evidence) -> Verdict:
    table = packet_table(evidence)
    longer, unreadable = _listed(table, "longer"), _listed(table, "unreadable")
    if longer or unreadable:
        seen = [f"Longer than the layout: {longer}."] * bool(longer)
        seen += [f"Too short or otherwise unreadable: {unreadable}."] * bool(unreadable)
        advice = ["The added bytes are kept and passed on, so no setting is needed."] * bool(longer)
        advice += ["No setting makes a packet readable: it is passed on, but not shown."] * bool(unreadable)
        return Verdict("contradicted", " ".join(seen), " ".join([*advice, _SEND_REPORT]))
    fitting = [row for row in table if row["fit"] == "fits"]
    if lacking := _lacking(table):
        return Verdict("not_seen", lacking)
    count, types = sum(row["count"] for row in fitting), len({row["type"] for row in fitting})
    return Verdict("confirmed", f"All {count} packets of the {types} types that came fit their layouts.")


def packet_types(evidence: Evidence) -> Verdict:
    table = packet_table(evidence)
    if unknown := _listed(table, "unknown"):
        advice = f"They are recorded and passed on, so no setting is needed. {_SEND_REPORT}"
        return Verdict("contradicted", f"It sends types that we do not know: {unknown}.", advice)
    if lacking := _lacking(table):
        return Verdict("not_seen", lacking)
    seen = f"All {len({row['type'] for row in table})} types that came are known."
    if named := _listed(table, "no_layout"):
        seen += f" Known only by name: {named}."
    return Verdict("confirmed", seen)


def fuel_order(evidence: Evidence) -> Verdict:
    """The order is the one in which every reading is possible, if in the other none is."""
    samples = [each for each in evidence.telemetry() if "fuel_kg" in each or "charge_wh" in each]
    if len(samples) < SAMPLES_TO_JUDGE:
        return Verdict("not_seen", f"Only {len(samples)} telemetry packets had fuel in them.")
    as_read = [_is_possible(each, *_fuel(each)) for each in samples]
    exchanged = [_is_possible(each, *reversed(_fuel(each))) for each in samples]
    level, flow = _fuel(samples[-1])
    reading = (
        f"{level:g} Wh and {flow:g} W" if "charge_wh" in samples[-1] else f"{level:g} kg and {flow:g} g/h"
    )
    seen = f"The station reads {reading}" + (", with no engine turning." if _stopped(samples[-1]) else ".")
    if all(as_read) and not any(exchanged):
        return Verdict("confirmed", f"{seen} The other order is impossible in all {len(samples)} packets.")
    if any(as_read) or not all(exchanged):
        advice = "Give the aircraft a fuel level or charge, and run this again with the engine stopped."
        return Verdict("not_seen", f"{seen} That does not rule out either order.", advice)
    seen += f" Only the other order is possible, in all {len(samples)} packets."
    catalogue = evidence.aircraft.catalogue
    if catalogue.firmware.family == "2.2":
        return Verdict("contradicted", seen, f"No setting changes the order for firmware 2.2. {_SEND_REPORT}")
    line = f"fuel_flow_first = {str(not catalogue.fuel_flow_first).lower()}"
    return Verdict("contradicted", seen, "Fuel warnings are wrong until this is set.", "piccolo", line)


def height_datum(assumed: str, field_elevation_m: float | None, evidence: Evidence) -> Verdict:
    """The texts leave out the geoid's height, which would hint at where the field is."""
    if field_elevation_m is None:
        advice = "Give the aircraft's height above sea level with --field-elevation."
        return Verdict("not_seen", "No field elevation was given.", advice)
    fixes = [each for each in evidence.telemetry() if each.get("gps_status") == "3d"]
    if len(fixes) < SAMPLES_TO_JUDGE:
        return Verdict("not_seen", "It has no 3D fix.", "Run this again where its GPS antenna sees the sky.")
    if evidence.aircraft.airborne is not False or not all(map(_is_standing, fixes)):
        return Verdict("not_seen", "It is not standing on the ground.")
    separation_m = geoid_height_m(fixes[-1]["latitude_deg"], fixes[-1]["longitude_deg"])
    if abs(separation_m) < LEAST_SEPARATION_M:
        return Verdict("not_seen", "Here the two datums are too close together for a GPS to tell them apart.")
    above_field_m = median(each["height_m"] for each in fixes) - field_elevation_m
    errors_m = {"msl": abs(above_field_m), "wgs84": abs(above_field_m - separation_m)}
    datum = min(errors_m, key=errors_m.__getitem__)
    if errors_m[datum] > min(abs(separation_m) / 3, MOST_HEIGHT_ERROR_M):
        advice = "Check that the elevation is in metres above sea level, and let the GPS settle."
        return Verdict("not_seen", "Its height fits the field elevation in neither datum.", advice)
    seen = (
        f"Over {len(fixes)} fixes its height is within {math.floor(errors_m[datum]) + 1} m of the field's "
        f"height above {_DATUMS[datum]}, and does not fit the other datum."
    )
    if datum == assumed:
        return Verdict("confirmed", seen)
    return Verdict(
        "contradicted",
        f"{seen} The station takes it to be above {_DATUMS[assumed]}.",
        "Heights above sea level and above the ground are wrong until this is set.",
        "piccolo",
        f'aircraft_height_datum.{evidence.aircraft.id} = "{datum}"',
    )


def _fit(message: Message, catalogue: AutopilotCatalogue) -> Fit:
    name = message["type"]
    if name.startswith("UNKNOWN_"):
        return "unknown"
    if "payload_hex" in message:
        has_layout = any(each.name == name and OPAQUE not in each.forms for each in catalogue)
        return "unreadable" if has_layout else "no_layout"
    has_grown = catalogue.firmware.family == "2.0" and not message.keys().isdisjoint(_LATER_FIELDS)
    return "longer" if has_grown or "extra_hex" in message else "fits"


def _listed(table: list[dict[str, Any]], fit: Fit) -> str:
    return ", ".join(f"{row['type']} of {row['size']} bytes" for row in table if row["fit"] == fit)


def _lacking(table: list[dict[str, Any]]) -> str | None:
    """Too few kinds of packet prove nothing."""
    for kind, types in (("telemetry", TELEMETRY_TYPES), ("status", STATUS_TYPES)):
        if not any(row["type"] in types for row in table):
            return f"No {kind} packet came."
    return None


def _fuel(telemetry: Message) -> tuple[float, float]:
    if "charge_wh" in telemetry:
        return telemetry["charge_wh"], telemetry["power_w"]
    return telemetry["fuel_kg"], telemetry["fuel_flow_g_per_h"]


def _stopped(telemetry: Message) -> bool:
    return telemetry.get("left_rpm") == telemetry.get("right_rpm") == 0


def _is_standing(telemetry: Message) -> bool:
    north, east = (telemetry.get(f"velocity_{way}_mps", math.inf) for way in ("north", "east"))
    return math.hypot(north, east) <= STANDING_MPS


def _is_possible(telemetry: Message, level: float, flow: float) -> bool:
    if not flow:
        return True
    # In flight, no revolutions may only mean that there is no sensor for them.
    if _stopped(telemetry) and _is_standing(telemetry):
        return False
    if "charge_wh" in telemetry:
        return True
    return flow >= LEAST_FLOW_G_PER_H and level * 1000 / flow <= LONGEST_ENDURANCE_H
