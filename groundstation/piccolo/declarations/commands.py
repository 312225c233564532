"""Commands given in flight."""

from itertools import groupby

from groundstation.piccolo.catalogue import PacketType
from groundstation.piccolo.controllers import LOOP_UNITS, UNNAMED_LOOP
from groundstation.piccolo.declarations.common import (
    ASSIST_MODES,
    CHECK_WORD,
    EMPTY,
    LOOP_STATES,
    RADIO_SETTINGS,
)
from groundstation.wire.fields import Bits, Constant, Pad
from groundstation.wire.layout import Layout
from groundstation.wire.values import Choice, Flag, Message, MessageError, Number, Scalar

# These are in "auto" only while an outer loop drives them.
_AUTO_THROUGH = {
    "bank": "send TRACK, or set the heading loop",
    "heading": "send TRACK",
    "vertical_rate": "set the altitude loop",
}


def _check_target(message: Message) -> None:
    loop, control = message["loop"], message.get("control", "on")
    # A loop that cannot be put in "auto" may take it for "on", and would then chase a target of zero.
    needs_target = control == "on" or (control == "auto" and loop not in ("altitude", "flaps"))
    if needs_target and "value" not in message:
        hint = f", or {_AUTO_THROUGH[loop]}" if control == "auto" and loop in _AUTO_THROUGH else ""
        raise MessageError(f"value: missing; the {loop} loop needs a target when it is {control}{hint}")


def _check_icd_loop(message: Message) -> None:
    if message.get("control") == "auto" and (way := _AUTO_THROUGH.get(message["loop"])):
        raise MessageError(f"control: {message['loop']} cannot be set to auto directly; {way}")
    _check_target(message)


def autopilot_loop(names: tuple[str, ...], *later_fields: Scalar) -> PacketType:
    """AUTOPILOT_LOOP for the controller whose loops are `names`."""
    forms = [
        Layout(
            Choice("loop", "u8", dict(alike), selects=True),
            Choice("control", "u8", LOOP_STATES, default="on"),
            Pad(2),
            Number("value", "f32", loop.scale, limits=loop.limits, default=0, doc=f"In {loop.unit}."),
            *later_fields,
        )
        for loop, alike in groupby(enumerate(names), lambda each: LOOP_UNITS.get(each[1], UNNAMED_LOOP))
    ]
    doc = (
        "Switches one control loop and sets its target. `on` needs a value, and so does airspeed's `auto`. "
        "A fixed wing's heading is its ground track. Bank and heading return to `auto` through TRACK, and "
        "vertical rate through the altitude loop."
    )
    return PacketType(
        24, "AUTOPILOT_LOOP", doc, *forms, check=_check_target if later_fields else _check_icd_loop
    )


def _check_squawk(message: Message) -> None:
    if set(str(int(message["code"]))) & {"8", "9"}:
        raise MessageError(f"code: got {message['code']}; the digits of a squawk run from 0 to 7")


_ENABLE = Layout(Flag("enable", "u8"))
_LINK = Number("link", "u8", null=0xFF, default=None, doc="Null is the link that carries this packet.")

TYPES = (
    PacketType(
        2,
        "BANDWIDTH_MODE",
        "How often telemetry is sent, and at which resolution.",
        Layout(
            _LINK,
            Bits(
                "u8",
                Flag("low_resolution", default=False),
                Number("mode", "u7", limits=(0, 6), doc="Telemetry every 0.05, 0.1, 0.2, 0.5, 1, 2 or 3 s."),
            ),
            Bits(
                "u8",
                Flag("navigation_debug", default=False),
                Number("navigation_debug_mode", "u7", default=0),
            ),
            Bits(
                "u8",
                Flag("controller_debug", default=False),
                Number("controller_debug_mode", "u7", default=0),
            ),
        ),
        requests=(EMPTY, Layout(_LINK)),
    ),
    PacketType(16, "SYSTEM_RESET", "Restarts the avionics.", Layout(Constant(CHECK_WORD.to_bytes(4)))),
    PacketType(31, "ENGINE_KILL", "Holds the throttle at zero.", Layout(Flag("kill", "u8"), Pad(1))),
    PacketType(
        32,
        "RADIO_TRANSMIT_DISABLE",
        "Switches the internal radio off. It comes back when the aircraft leaves prelaunch.",
        Layout(Bits("u16", 15, Flag("disable"))),
    ),
    PacketType(
        33,
        "RADIO_SETTINGS",
        "The aircraft's radio. It goes back to its old settings unless it hears the station within 10 s.",
        RADIO_SETTINGS,
        requests=(EMPTY,),
    ),
    PacketType(39, "LAND_NOW", "Starts the landing. During a landing, goes around.", EMPTY),
    PacketType(46, "PRE_LAUNCH_MODE", "Puts the autopilot in prelaunch.", EMPTY),
    PacketType(
        47,
        "MANUAL_ASSIST_MODE",
        "Which of the pilot's sticks act while the autopilot flies.",
        Layout(Choice("mode", "u8", ASSIST_MODES), Pad(1)),
        requests=(EMPTY,),
    ),
    PacketType(48, "LIGHTS_CMD", "Switches the lights.", _ENABLE),
    PacketType(
        49, "BRAKES_CMD", "Sets the brakes.", Layout(Number("brakes_percent", "u16", 0.1, limits=(0, 100)))
    ),
    PacketType(50, "PARACHUTE_CMD", "Deploys or retracts the parachute.", _ENABLE),
    PacketType(51, "DROP_CMD", "Releases or retracts the drop mechanism.", _ENABLE),
    PacketType(
        52,
        "THROTTLE_TRIM",
        "Sets the throttle loop's trim.",
        Layout(Number("trim_percent", "i16", 0.1, limits=(-100, 100))),
    ),
    PacketType(
        59,
        "TRANSPONDER_CONTROL",
        "The transponder's code and mode.",
        Layout(
            Number("code", "u16", limits=(0, 7777), doc="As dialled: 1200."),
            Bits("u8", Choice("mode", "u4", ("standby", "a", "c")), 3, Flag("ident", default=False)),
        ),
        requests=(EMPTY,),
        check=_check_squawk,
    ),
    PacketType(73, "LAUNCH_NOW", "Starts the launch. During a launch, aborts it.", EMPTY),
    PacketType(
        77,
        "ABORT",
        "On the ground, kills the engine. In flight, flies the lost-link plan. On approach, goes around.",
        EMPTY,
    ),
)
