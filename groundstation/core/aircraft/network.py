"""The polling lists, the pilot address and dynamic enumeration (ICD 3.1.3)."""

from collections.abc import Iterable
from functools import partial
from typing import Final

from groundstation.core.aircraft.aircraft import Aircraft
from groundstation.core.commands.log import NotListed, Refused
from groundstation.core.context import Context
from groundstation.core.events import Topic
from groundstation.core.link.link import Link
from groundstation.core.link.monitor import LinkMonitor
from groundstation.core.link.polled import PolledLink
from groundstation.core.link.polls import Poll
from groundstation.core.link.settings import MAX_AIRCRAFT
from groundstation.core.pilot.pilot import Pilot
from groundstation.piccolo.framing import MAX_AIRCRAFT_ADDRESS, is_aircraft

DROP_AFTER_S: Final = 30.0


class Network:
    def __init__(self, links: dict[str, Link], pilot: Pilot, context: Context) -> None:
        self.aircraft: dict[int, Aircraft] = {}
        self.enumerating = False
        self.changed: Topic[[]] = Topic()
        self._links = links
        self._pilot = pilot
        self._context = context
        self._monitors = [
            LinkMonitor(link, context.fleet, context.events)
            for link in links.values()
            if isinstance(link, PolledLink)
        ]
        for link in links.values():
            link.stranger_heard.subscribe(partial(self._stranger_heard, link))
            if isinstance(link, PolledLink):
                link.reply_ended.subscribe(self._reply_ended)

    def find(self, address: int) -> Aircraft:
        if address not in self.aircraft:
            raise NotListed(f"aircraft {address} is not on the polling list")
        return self.aircraft[address]

    def add(self, address: int, now: float, link: str | None = None) -> None:
        """List an aircraft on one link; or, unless it is listed already, on all."""
        if not is_aircraft(address):
            raise Refused(
                f"{address} is not an aircraft's address: they run from 1 to {MAX_AIRCRAFT_ADDRESS}"
            )
        if link is None and address in self.aircraft:
            return
        links = [each for each in self._named(link) if address not in each.sessions]
        if address not in self.aircraft:
            if not links:
                raise Refused("the station has no link to poll on")
            if len(self.aircraft) >= MAX_AIRCRAFT:
                raise Refused(f"the polling list is full: it holds {MAX_AIRCRAFT} aircraft")
            self.aircraft[address] = Aircraft(address, self._context, self._pilot)
        aircraft = self.aircraft[address]
        for each in links:
            aircraft.selector.add(each.add(aircraft, now), now)
            text = f"Polling {address} on {each.name}"
            self._context.events.emit("aircraft_added", "info", text, now, aircraft.id)
        self.changed.publish()

    def remove(self, address: int, now: float, link: str | None = None) -> None:
        aircraft = self.find(address)
        links = [each for each in self._named(link) if address in each.sessions]
        if address == self._pilot.address and len(links) == len(aircraft.selector.sessions):
            raise Refused(f"{address} is the pilot address; choose another before removing it")
        for each in links:
            each.remove(address)
            aircraft.selector.remove(each.name, now)
            aircraft.downlink.restart(each.name, now)
            aircraft.downlink.conflict.remove_link(each.name)
            aircraft.shared_address.update(now)
            text = f"No longer polling {address} on {each.name}"
            self._context.events.emit("aircraft_removed", "info", text, now, aircraft.id)
        if not aircraft.selector.sessions:
            del self.aircraft[address]
            self._context.watched.discard(address)
            aircraft.uplink.cancel_all("the aircraft was taken off the polling list", now)
            self._pilot.forget(address)
            self._context.fleet.remove(aircraft.id)
        self.changed.publish()

    def set_pilot(self, address: int | None, now: float) -> None:
        if address is not None:
            self.add(address, now)
        if address != self._pilot.address:
            self._pilot.address = address
            text = "There is no pilot address" if address is None else f"The pilot address is {address}"
            self._context.events.emit("pilot_address", "info", text, now)
            self.changed.publish()

    def set_enumerating(self, enable: bool) -> None:
        self.enumerating = enable
        for link in self._links.values():
            link.enumerating = enable
        self.changed.publish()

    def pin(self, address: int, link: str | None, now: float) -> None:
        """Hold an aircraft's uplink to one link, working or not. None lets the station choose again."""
        aircraft = self.find(address)
        selector = aircraft.selector
        if link is not None and link not in selector.sessions:
            raise NotListed(f"aircraft {address} is not on a link named {link!r}")
        selector.pinned = link
        selector.update(now)
        aircraft.shared_address.update(now)
        if session := selector.active:
            self._links[session.settings.name].wake(now, session)

    def tick(self, now: float) -> None:
        for monitor in self._monitors:
            monitor.tick(now)
        # A diagnosis may go on asking an aircraft that has been removed.
        self._context.watched.intersection_update(self.aircraft)
        for address in sorted(self._context.watched):
            self._tick_aircraft(self.aircraft[address], now)
            if self.enumerating and address != self._pilot.address:
                self._drop_if_silent(self.aircraft[address], now)

    def _tick_aircraft(self, aircraft: Aircraft, now: float) -> None:
        standing_by = [each for each in aircraft.selector.sessions.values() if not each.carries_uplink]
        aircraft.tick(now)
        for session in standing_by:
            if session.carries_uplink:
                # Commands that were waiting for another link are new to this one.
                self._links[session.settings.name].wake(now, session)

    def _named(self, link: str | None) -> Iterable[Link]:
        if link is not None and link not in self._links:
            raise NotListed(f"there is no link named {link!r}")
        return self._links.values() if link is None else [self._links[link]]

    def _reply_ended(self, poll: Poll, now: float) -> None:
        if aircraft := self.aircraft.get(poll.frame.address or 0):
            aircraft.note_reply(poll, now)

    def _stranger_heard(self, link: Link, address: int, now: float) -> None:
        if self.enumerating and (address in self.aircraft or len(self.aircraft) < MAX_AIRCRAFT):
            self.add(address, now, link.name)
        else:
            text = f"Heard {address} on {link.name}, which is not on that polling list"
            self._context.events.emit_sparingly("unlisted_aircraft", "info", text, now)

    def _drop_if_silent(self, aircraft: Aircraft, now: float) -> None:
        for name, session in list(aircraft.selector.sessions.items()):
            link = self._links[name]
            gone = session.health.lost(now) and session.health.silent_s(now) >= DROP_AFTER_S
            # With the port down it is the station that is deaf, not the aircraft that has left.
            listened = link.is_open and now - link.opened_at >= DROP_AFTER_S
            if gone and listened:
                self.remove(aircraft.address, now, name)
