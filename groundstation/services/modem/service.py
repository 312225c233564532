"""Serves GS_RADIO_SETTINGS and the two spectrum requests from a link's Microhard modem."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Final

from groundstation.formats.modem import mhx
from groundstation.piccolo.messages import STATION
from groundstation.services.hub import Hub
from groundstation.services.link.service import LinkService
from groundstation.services.modem.command_mode import Modem, ModemError
from groundstation.wire.values import Message

__all__ = ["ModemError", "ModemService"]

Operation = Callable[[Modem], Awaitable[Message]]

MAX_CHANNELS: Final = 127
_MAX_TEXT: Final = 200
_PORT_CHECK_S: Final = 0.05


@dataclass(frozen=True)
class _Job:
    link_name: str
    operation: Operation
    outcome: asyncio.Future[Message]


class ModemService:
    """One request at a time. It runs here, not in the caller, who may hang up in the middle of it."""

    def __init__(self, hub: Hub, links: Mapping[str, LinkService]) -> None:
        self._hub = hub
        self._links = links
        self._jobs: asyncio.Queue[_Job] = asyncio.Queue(1)
        self._is_busy = False

    async def run(self) -> None:
        unsubscribe = self._hub.station.radio_requests.subscribe(self._console_asked)
        try:
            async with asyncio.TaskGroup() as tasks:
                for link in self._links.values():
                    if link.config.radio in mhx.SWEEPS:
                        tasks.create_task(_recover(link))
                await self._serve_jobs()
        finally:
            unsubscribe()

    async def _serve_jobs(self) -> None:
        while True:
            job = await self._jobs.get()
            try:
                await self._serve(job)
            finally:
                self._is_busy = False
                self._fail(job, ModemError("the request was interrupted"))

    async def request(self, message: Message, link_name: str | None = None) -> Message:
        """Return the reply, or raise ModemError. With no link named, the first that has a radio is used."""
        return await asyncio.shield(self._submit(message, link_name))

    def _console_asked(self, message: Message) -> None:
        try:
            self._submit(message, None).add_done_callback(self._answer_consoles)
        except ModemError as error:
            self._hub.events.emit_sparingly("radio_refused", "warning", f"Radio: {error}", self._hub.now())
            self._tell_error(error)

    def _answer_consoles(self, outcome: asyncio.Future[Message]) -> None:
        if error := outcome.exception():
            self._tell_error(error)
        else:
            self._hub.station.tell_consoles(outcome.result())

    def _tell_error(self, error: BaseException) -> None:
        text = f"Radio: {error}".encode("ascii", "replace").decode()[:_MAX_TEXT]
        self._hub.station.tell_consoles({"type": "GS_ERROR_TEXT", "kind": 0, "code": 0, "text": text})

    def _submit(self, message: Message, link_name: str | None) -> asyncio.Future[Message]:
        link_name, model_name = self._choose_link(link_name)
        operation = _plan(message, model_name)
        self._refuse_under_manual_control()
        if not (port := self._links[link_name].port).is_open:
            raise ModemError(f"the port of link {link_name} is closed: {port.reason}")
        if self._is_busy:
            raise ModemError("the radio is busy with another request")
        self._is_busy = True
        job = _Job(link_name, operation, asyncio.get_running_loop().create_future())
        self._jobs.put_nowait(job)
        return job.outcome

    def _choose_link(self, name: str | None) -> tuple[str, str]:
        links = self._links
        if name is not None and name not in links:
            raise ModemError(f"there is no such link; use one of: {', '.join(links)}")
        for candidate in links if name is None else [name]:
            if model := links[candidate].config.radio:
                return candidate, model
        subject = "no link has a" if name is None else f"link {name} has no"
        raise ModemError(
            f"{subject} Microhard radio; if one is fitted, name its model in the link's radio key"
        )

    def _refuse_under_manual_control(self) -> None:
        pilot, now = self._hub.station.pilot, self._hub.now()
        if pilot.manual(now) or pilot.flown_by_hand(now):
            raise ModemError("the radio cannot go off line under manual control")

    async def _serve(self, job: _Job) -> None:
        modem = Modem(self._refuse_under_manual_control)
        reply = None
        async with self._links[job.link_name].borrow(modem.data_received) as write:
            modem.write = write
            self._hub.events.emit(
                "radio_off_line", "info", f"Link {job.link_name} is paused", self._hub.now()
            )
            try:
                try:
                    await modem.enter_command_mode()
                    reply = await job.operation(modem)
                except ModemError as error:
                    self._fail(job, error)
                is_on_line = await modem.leave_command_mode()
            except BaseException:
                modem.go_on_line()  # no time to wait for its answer
                raise
        if not is_on_line:
            text = (
                f"The radio of link {job.link_name} did not confirm data mode; power-cycle it if it is silent"
            )
            self._hub.events.emit("radio_unconfirmed", "alarm", text, self._hub.now())
        if reply is not None:
            job.outcome.set_result(reply)

    def _fail(self, job: _Job, error: ModemError) -> None:
        if not job.outcome.done():
            job.outcome.set_exception(error)
            self._hub.events.emit("radio_failed", "warning", f"Radio: {error}", self._hub.now())


async def _recover(link: LinkService) -> None:
    """A run that was killed in the middle of a request left the modem in command mode, and so deaf."""
    while not link.port.is_open:
        await asyncio.sleep(_PORT_CHECK_S)
    async with link.borrow(lambda _: None) as write:
        write(mhx.GO_ON_LINE)


def _plan(message: Message, model_name: str) -> Operation:
    """Whatever can be refused is refused here, before the link is paused."""
    if message.get("type") not in ("GS_RADIO_SETTINGS", "GS_SPECTRUM", "GS_SPECTRUM2"):
        raise ModemError("only GS_RADIO_SETTINGS, GS_SPECTRUM and GS_SPECTRUM2 are for the radio")
    is_sweep = message["type"] != "GS_RADIO_SETTINGS"
    if model_name not in (mhx.SWEEPS if is_sweep else mhx.MODELS):
        raise ModemError(f"the {model_name}'s commands are not known; set it up with Microhard's own tools")
    try:
        # A console may leave room for the readings in its GS_SPECTRUM2.
        STATION.encode({name: value for name, value in message.items() if name != "signals_dbm"})
        if is_sweep:
            return partial(_spectrum, mhx.SWEEPS[model_name])
        changes = {} if STATION.is_request(message) else _changes(message, mhx.MODELS[model_name])
    except ValueError as error:
        raise ModemError(str(error)) from None
    return partial(_settings, model_name, changes)


def _changes(message: Message, model: mhx.Model) -> dict[int, int]:
    if model.has_speeds and message["speed"] != "default":
        raise ValueError("speed: the register values for narrow and wide band are not known; send default")
    return {
        mhx.OUTPUT_POWER: model.power_setting(message["power_w"] * 1000),
        mhx.HOPPING_PATTERN: int(message["channel"]),
    }


async def _settings(model_name: str, changes: dict[int, int], modem: Modem) -> Message:
    # Read first: a register outside its table means another model, on which a change would mean
    # another power.
    table = mhx.MODELS[model_name].power_mw
    values = {register: await modem.read(register) for register in (mhx.OUTPUT_POWER, mhx.HOPPING_PATTERN)}
    if values[mhx.OUTPUT_POWER] not in table:
        raise ModemError(
            f"power setting {values[mhx.OUTPUT_POWER]} is not an {model_name}'s; check its model"
        )
    await modem.change(changes)
    values |= changes
    if values[mhx.HOPPING_PATTERN] > mhx.LAST_PATTERN:
        raise ModemError(f"the radio is on pattern {values[mhx.HOPPING_PATTERN]}, beyond the packet's range")
    return {
        "type": "GS_RADIO_SETTINGS",
        "channel": values[mhx.HOPPING_PATTERN],
        "power_w": round(table[values[mhx.OUTPUT_POWER]], -1) / 1000,
        "speed": "default",
        "radio_type": model_name.replace("-", "_"),
        "frequency_mhz": 0.0,
    }


async def _spectrum(command: str, modem: Modem) -> Message:
    """Serves both requests: only an MHX-420 would heed GS_SPECTRUM2's range (ICD 3.1.2.3)."""
    levels = (await modem.sweep(command))[:MAX_CHANNELS]
    # The packet tells channels apart only by position, so a lost line would shift the rest.
    if len(levels) < 2 or any(level.channel != levels[0].channel + n for n, level in enumerate(levels)):
        raise ModemError("the modem's spectrum was missing or incomplete")
    channels = [
        {"average_dbm": max(level.average_dbm, -128), "peak_dbm": min(max(level.peak_dbm, -128), 0)}
        for level in levels
    ]
    return {"type": "GS_SPECTRUM", "channels": channels}
