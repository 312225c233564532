"""Events from a Linux joystick device (/dev/input/jsN), kept as numbered channels of pulse widths."""

import struct
from typing import Final

EVENT: Final = struct.Struct("=IhBB")
BUTTON: Final = 0x01
AXIS: Final = 0x02
INITIAL: Final = 0x80
AXES: Final = 16
_FULL_SCALE: Final = 32767


class JoystickState:
    """Axes are channels 1 to 16 and buttons 17 onwards. The kernel reports each once on opening."""

    def __init__(self) -> None:
        self.pulses_us: dict[int, int] = {}
        self._held = b""

    def feed(self, data: bytes) -> None:
        buffer = self._held + data
        whole = len(buffer) - len(buffer) % EVENT.size
        self._held = buffer[whole:]
        for _, value, kind, number in EVENT.iter_unpack(buffer[:whole]):
            if kind & ~INITIAL == AXIS and number < AXES:
                self.pulses_us[1 + number] = round(1500 + 500 * value / _FULL_SCALE)
            elif kind & ~INITIAL == BUTTON:
                self.pulses_us[1 + AXES + number] = 2000 if value else 1000
