"""The whole configuration, and the checks that span its sections."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Final, Literal

from msgspec import Meta

from groundstation.config.api import ApiConfig
from groundstation.config.can_monitor import CanMonitorConfig
from groundstation.config.console import ConsoleConfig
from groundstation.config.dgps import DgpsConfig
from groundstation.config.feed import FeedConfig
from groundstation.config.geo import BoundaryConfig, TerrainConfig
from groundstation.config.link import LinkConfig
from groundstation.config.output import OutputConfig
from groundstation.config.piccolo import PiccoloConfig
from groundstation.config.pilot import PilotConfig
from groundstation.config.recording import RecordingConfig
from groundstation.config.section import Section
from groundstation.config.traffic import TrafficConfig
from groundstation.core.alerts.settings import AlertSettings
from groundstation.core.link.settings import MAX_AIRCRAFT, Address
from groundstation.plans.checks.situation import CheckSettings
from groundstation.transports.endpoint import parse_endpoint

# The serial library cannot use a file descriptor above 1023, and the API needs its share of them.
MAX_CONSOLE_CONNECTIONS: Final = 256


class Config(Section, frozen=True):
    state_dir: Path
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    pilot_address: Address | None = None
    dynamic_enumeration: bool = False
    piccolo: PiccoloConfig = PiccoloConfig()
    link: Annotated[tuple[LinkConfig, ...], Meta(max_length=16)] = ()
    console: Annotated[tuple[ConsoleConfig, ...], Meta(max_length=16)] = ()
    feed: Annotated[tuple[FeedConfig, ...], Meta(max_length=64)] = ()
    api: ApiConfig | None = None
    can_monitor: Annotated[tuple[CanMonitorConfig, ...], Meta(max_length=16)] = ()
    pilot: PilotConfig | None = None
    dgps: DgpsConfig | None = None
    recording: RecordingConfig | None = None
    terrain: TerrainConfig | None = None
    boundary: BoundaryConfig | None = None
    alerts: AlertSettings = AlertSettings()
    checks: CheckSettings = CheckSettings()
    traffic: TrafficConfig | None = None
    output: Annotated[tuple[OutputConfig, ...], Meta(max_length=8)] = ()

    def __post_init__(self) -> None:
        for section in ("link", "feed", "can_monitor"):
            if name := _repeated([each.name for each in getattr(self, section)]):
                raise ValueError(f"{section}.name: {name!r} is used twice; give each [[{section}]] its own")
        addresses = {address for link in self.link for address in link.aircraft}
        if len(addresses) > MAX_AIRCRAFT:
            raise ValueError(f"link.aircraft: {len(addresses)} are listed in all; keep it to {MAX_AIRCRAFT}")
        if self.pilot_address and not self.link:
            raise ValueError("pilot_address: there is no link to reach it by; add a [[link]]")
        if sum(each.max_connections for each in self.console) > MAX_CONSOLE_CONNECTIONS:
            raise ValueError(f"console.max_connections: keep their sum to {MAX_CONSOLE_CONNECTIONS}")
        self._check_ports_are_not_shared()

    def urls(self) -> dict[str, str]:
        """Every endpoint, by the key that names it."""
        urls = {
            f"{section}[{index}].url": each.url
            for section in ("link", "console", "feed", "can_monitor", "output")
            for index, each in enumerate(getattr(self, section))
        }
        if self.api:
            urls["api.listen"] = str(self.api.endpoint)
        if self.pilot:
            urls["pilot.url"] = self.pilot.url
        if self.traffic:
            urls["traffic.url"] = self.traffic.url
        if self.dgps:
            urls |= {f"dgps.{key}": url for key in ("url", "gps_url") if (url := getattr(self.dgps, key))}
        return urls

    def _check_ports_are_not_shared(self) -> None:
        users: dict[tuple[object, ...], str] = {}
        for key, url in self.urls().items():
            endpoint = parse_endpoint(url)
            if endpoint.listens or endpoint.scheme == "serial":
                place = (endpoint.scheme, endpoint.host, endpoint.port, endpoint.path)
                if users.setdefault(place, key) != key:
                    raise ValueError(f"{key}: {users[place]} uses the same port; give each its own")


def _repeated(names: list[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if count > 1), None)
