"""The fixed-wing generation 2 controller's parameters (ICD Tables 77 to 84), stored but not flown by."""

from typing import Final

from groundstation.piccolo.messages import Message
from groundstation.sim.flight.flight import RefusedError

CONTROLLER: Final = "fixed_wing_gen2"
ICD_VERSION: Final = 2
TRIMS, THROTTLE_TRIM = 2, 4
LAUNCH, CLIMBOUT_TIME = 7, 22
MIN_CLIMBOUT_S: Final = 7.0

# Made-up values for a 20 kg aircraft, a category to a line, from element 0. Reserved elements are zero.
_DEFAULTS: Final = """
0 0 1 0 0 0.1 0 0 0 0 0 0 0 0 0.2 0.05 0.1 0 0 0 0 0.35 0.5 0 0 0
0 0 0.4 0 0.5 0.4 0 0.5 0 0 1.5 0 0 0.3 1.5 0 0 3 0.8 0 0 0 0 0 1 0.4 0 0.2 0
0 0 0 0 0 0 0 0 0
0 0 0.61 0.7 0 0 15 45 -0.16 0.16 -1 3.8 0 0.3 0 0 0.35 0 -0.35 0.35 0 0.26 0.35 0 0 1 1 0 0 0.7 0.2 0
0 0 1.1 3 1.2 0.6 0 20 15 2.5 3 5 0 -1.1 0.4 -4.5 0 0 0.45 -0.06 0.9 -0.3 0 0 1500 600 0 0 1.4 0.8 0.5 0 0
0 0 0 0 0 0 1 0 0
0 0 0.07 45 25 20 0.3 0 1.33 0 15 15 4 8 -1 0 0.7 3 0 3 0
1 0 0 0 1 0 0 10 0 0 3 0.3 1 5 0 0 -0.15 1 0 0 1.33 1.67 7 0 0 0 0 0 0
"""


def _default(category: int, version: int) -> list[float]:
    """Another version has other lists: here each is longer, and has its values in other places."""
    values = [float(word) for word in _DEFAULTS.strip().splitlines()[category].split()]
    return values if version == ICD_VERSION else [values[0], 0.25, 0.5, 0.75, *values[1:], 1.5]


class ControllerData:
    """It ignores the version in a packet, so values meant for another list are taken as they come."""

    def __init__(self, version: int = ICD_VERSION) -> None:
        self.version = version
        self.categories = [_default(category, version) for category in range(8)]

    def read(self, message: Message) -> Message:
        return self._reply(message, self._span(message, message["count"]))

    def write(self, message: Message) -> Message:
        span = self._span(message, len(message["values"]))
        self.categories[message["category"]][span] = message["values"][: span.stop - span.start]
        if self.version == ICD_VERSION:
            launch = self.categories[LAUNCH]
            launch[CLIMBOUT_TIME] = max(launch[CLIMBOUT_TIME], MIN_CLIMBOUT_S)
        return self._reply(message, span)

    def restore_defaults(self, message: Message) -> Message:
        span = self._span(message, message["count"])
        self.categories[message["category"]][span] = _default(message["category"], self.version)[span]
        return self._reply(message, span)

    def _span(self, message: Message, count: int) -> slice:
        category, first = message["category"], message["first_id"]
        if message["controller"] != CONTROLLER:
            raise RefusedError("this is the fixed-wing generation 2 controller")
        if category >= len(self.categories) or first >= len(self.categories[category]):
            raise RefusedError(f"category {category} has no element {first}")
        return slice(first, min(first + count, len(self.categories[category])))

    def _reply(self, message: Message, span: slice) -> Message:
        category = message["category"]
        values = self.categories[category][span]
        return {
            "type": "CONTROLLER_DATA",
            "controller": CONTROLLER,
            "controller_version": self.version,
            "category": category,
            "first_id": span.start,
            "values": values,
        }
