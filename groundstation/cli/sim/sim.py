"""`groundstation sim`: simulated aircraft and ground equipment on real endpoints."""

import asyncio
import json
from collections.abc import Callable, Coroutine
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, Final, get_args

import click
import structlog

from groundstation.cli.signals import stop_on_signals
from groundstation.cli.sim import options as read
from groundstation.logs import LogSink, start_logging
from groundstation.sim.aircraft.aircraft import ReceivedMessage
from groundstation.sim.aircraft.departures import Departure
from groundstation.sim.aircraft.downlink import DEFAULT_BANDWIDTH_MODE
from groundstation.sim.bench import drive_sensors
from groundstation.sim.dgps.base_station import run_base_station
from groundstation.sim.feeds.vehicles import run_feed
from groundstation.sim.link.channel import ChannelSettings
from groundstation.sim.link.streams import StreamBreak
from groundstation.sim.link.variants import Variant
from groundstation.sim.pilot.receiver import run_pilot
from groundstation.sim.runner import SimSettings, Simulator
from groundstation.transports.endpoint import DEFAULT_BAUD, Endpoint

COMMAND_LOG_VERSION: Final = 1
SENSOR_WARNING: Final = (
    "Warning: every autopilot on this CAN bus will take simulated sensors for its own, and may move its "
    "surfaces and throttle. Use this on the bench only, with the propeller off."
)

Job = Callable[[], Coroutine[Any, Any, None]]

log = structlog.get_logger()


class Parsed(click.ParamType):  # type: ignore[type-arg, unused-ignore]  # Generic only in newer click.
    """Reports a parser's reason and never the value, which may hold a password."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


URL: Final = Parsed("url", read.endpoint)
CHANCE: Final = Parsed("0..1", read.between(0, 1))
MILLISECONDS: Final = Parsed("0..1000", read.between(0, 1000))
FIRMWARE: Final = Parsed("2.0|2.2", read.firmware)
MASK: Final = Parsed("bit", read.mask)


@click.command(context_settings={"show_default": True})
@click.argument("urls", metavar="[URL]...", nargs=-1, type=URL)
@click.option(
    "--aircraft", type=Parsed("list", read.addresses), multiple=True, default=["1234"], help="Like 1,5-9."
)
@click.option(
    "--firmware",
    "firmwares",
    type=FIRMWARE,
    multiple=True,
    default=["2.0"],
    help="Give it several times, and the aircraft take them in turn.",
)
@click.option("--prelaunch", is_flag=True, help="Start on the ground, not flying circuits.")
@click.option("--speed-up", type=Parsed("1..1000", read.between(1, 1000)), default=1, help="Fly faster.")
@click.option(
    "--bandwidth-mode", type=click.IntRange(0, 6), default=DEFAULT_BANDWIDTH_MODE, help="0 is 20 Hz."
)
@click.option("--echo-payload", is_flag=True, help="Send payload and gimbal bytes back.")
@click.option("--bit-rate", type=click.IntRange(300, 100_000_000), help="[default: the baud rate, or 57600]")
@click.option("--turnaround-ms", type=MILLISECONDS, default=5, help="Per burst.")
@click.option("--delay-ms", type=MILLISECONDS, default=0, help="Between the station and the air, each way.")
@click.option("--jitter-ms", type=MILLISECONDS, default=0, help="The most added to that delay at random.")
@click.option("--reply-delay-ms", type=MILLISECONDS, default=0, help="Before an aircraft starts to send.")
@click.option("--full-duplex", is_flag=True, help="No polling: for a link with flow_control = false.")
@click.option("--loss", type=CHANCE, default=0, help="Share of packets lost.")
@click.option("--corruption", type=CHANCE, default=0, help="Share of packets damaged.")
@click.option("--duplication", type=CHANCE, default=0, help="Share of packets heard twice.")
@click.option(
    "--outage",
    type=Parsed("when", read.outage),
    multiple=True,
    help="Cut the first link: START+LENGTH[/PERIOD][:up|:down], in seconds.",
)
@click.option(
    "--variant",
    type=click.Choice(get_args(Variant)),
    default="tolerant",
    help="A literal aircraft needs the lost-data and re-sync flags. In a mixed fleet every second one does.",
)
@click.option("--lost-data-mask", type=MASK, default="0", help="Resend only on this flag bit.")
@click.option("--resync-mask", type=MASK, default="0", help="Take no uplink before this flag bit.")
@click.option(
    "--departure",
    "departures",
    type=click.Choice(get_args(Departure)),
    multiple=True,
    help="Differ from the station's guesses in this way, for `diagnose` to find.",
)
@click.option("--seed", type=click.IntRange(0, 2**32), default=0, help="For the channel's faults.")
@click.option("--command-log", type=Path, metavar="FILE", help="Append each command received, as JSON.")
@click.option("--base-station", type=URL, help="Also be a GPS base station.")
@click.option("--pilot", type=URL, help="Also be a pilot's CRSF receiver.")
@click.option("--manual", is_flag=True, help="The pilot's switch is set to manual.")
@click.option("--feed", type=Parsed("format=url", read.feed), multiple=True, help="Also be another vehicle.")
@click.option(
    "--drive-sensors", type=Parsed("url", read.can_endpoint), help="Replace a real autopilot's sensors."
)
def command(urls: tuple[Endpoint, ...], **options: Any) -> None:
    """Simulate aircraft on each URL, such as udp-listen://127.0.0.1:5000.

    With several URLs, every aircraft is on all of them.
    """
    jobs = _equipment(options)
    if not urls and not jobs:
        raise click.UsageError("give a URL for the aircraft, like udp-listen://127.0.0.1:5000")
    settings = _settings(urls, options)
    command_log = _open_command_log(options["command_log"]) if options["command_log"] else None
    if options["drive_sensors"]:
        click.echo(SENSOR_WARNING, err=True)
    sink = start_logging()
    if urls:
        jobs.append(partial(_fly, urls, settings, command_log))
    try:
        asyncio.run(_run_until_signal(jobs))
    finally:
        for each in filter(None, (command_log, sink)):
            each.flush()


def _settings(urls: tuple[Endpoint, ...], options: dict[str, Any]) -> SimSettings:
    addresses = list(dict.fromkeys(address for group in options["aircraft"] for address in group))
    if len(addresses) > read.MAX_AIRCRAFT:
        raise click.UsageError(f"--aircraft: a station polls at most {read.MAX_AIRCRAFT} aircraft")
    if len(urls) > 6:
        raise click.UsageError("an aircraft has at most 6 links")
    if options["resync_mask"] and options["resync_mask"] == options["lost_data_mask"]:
        raise click.UsageError("--resync-mask is the same bit as --lost-data-mask; choose another")
    channel = ChannelSettings(
        bit_rate=options["bit_rate"] or (urls[0].baud if urls else None) or DEFAULT_BAUD,
        outages=options["outage"],
        **{
            f"{name}_s": options[f"{name}_ms"] / 1000
            for name in ("turnaround", "delay", "jitter", "reply_delay")
        },
        **{name: options[name] for name in ("full_duplex", "loss", "corruption", "duplication")},
    )
    passed_on = (
        "lost_data_mask",
        "resync_mask",
        "prelaunch",
        "speed_up",
        "bandwidth_mode",
        "echo_payload",
        "firmwares",
        "variant",
        "departures",
        "seed",
    )
    return SimSettings(addresses, channel, **{name: options[name] for name in passed_on})


def _equipment(options: dict[str, Any]) -> list[Job]:
    jobs: list[Job] = [partial(run_feed, *feed) for feed in options["feed"]]
    if options["base_station"]:
        jobs.append(partial(run_base_station, options["base_station"]))
    if options["pilot"]:
        jobs.append(partial(run_pilot, options["pilot"], manual=lambda _: options["manual"]))
    elif options["manual"]:
        raise click.UsageError("--manual needs --pilot URL")
    if options["drive_sensors"]:
        jobs.append(partial(drive_sensors, options["drive_sensors"], lambda line: log.info(line)))
    return jobs


def _open_command_log(path: Path) -> LogSink:
    try:
        file = click.get_current_context().with_resource(path.open("ab"))
    except OSError as error:
        raise click.UsageError(f"--command-log: cannot write {path}: {error.strerror}") from None
    return LogSink(file.fileno())


async def _run_until_signal(jobs: list[Job]) -> None:
    stop = stop_on_signals()
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(job()) for job in jobs]
        log.info("started")
        await stop.wait()
        for task in tasks:
            task.cancel()


async def _fly(urls: tuple[Endpoint, ...], settings: SimSettings, command_log: LogSink | None) -> None:
    def note_command(address: int, entry: ReceivedMessage) -> None:
        place = {"aircraft": address, "link": entry.link, "time_s": round(entry.time, 3)}
        log.info("command", type=entry.message["type"], **place)
        if command_log:
            line = {"version": COMMAND_LOG_VERSION, **place, "command": entry.message}
            command_log.msg(json.dumps(line))

    def note_break(address: int, entry: StreamBreak) -> None:
        log.warning("stream broken", aircraft=address, **entry._asdict())

    simulator = Simulator(urls, settings)
    for address, aircraft in simulator.aircraft.items():
        aircraft.commands.listeners.append(partial(note_command, address))
        aircraft.breaks.listeners.append(partial(note_break, address))
    log.info("simulating", aircraft=list(settings.addresses), links=[str(url) for url in urls])
    try:
        await simulator.run()
    finally:
        for url, radio in zip(urls, simulator.radios, strict=True):
            channel = radio.channel
            traffic = {"uplink": asdict(channel.uplink), "downlink": asdict(channel.downlink)}
            log.info("channel totals", link=str(url), collisions=channel.collisions, **traffic)
