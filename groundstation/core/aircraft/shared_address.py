"""What the station does while two aircraft answer to one address: show one, and command it only if told."""

from groundstation.core.aircraft.downlink import Downlink
from groundstation.core.aircraft.identity import Identity
from groundstation.core.aircraft.uplink import Uplink
from groundstation.core.commands.log import Refused
from groundstation.core.fleet.vehicles import Fleet
from groundstation.core.link.selector import LinkSelector


class SharedAddress:
    def __init__(
        self,
        vehicle_id: str,
        fleet: Fleet,
        selector: LinkSelector,
        identity: Identity,
        uplink: Uplink,
        downlink: Downlink,
    ) -> None:
        self._id, self._fleet, self._selector = vehicle_id, fleet, selector
        self._identity, self._uplink, self._downlink = identity, uplink, downlink
        self._evidence = downlink.conflict.evidence

    @property
    def blocks_commands(self) -> bool:
        return bool(self._evidence) and self._selector.pinned is None

    def describe(self) -> str | None:
        """None unless there is a conflict."""
        if not self._evidence:
            return None
        (one, other), why = next(iter(self._evidence.items()))
        text = f"Two aircraft have address {self._id}, on links {one} and {other}: {why}. "
        if pinned := self._selector.pinned:
            return f"{text}Link {pinned} is pinned, so only the one on it is shown and commanded"
        return (
            f"{text}The one on {self._downlink.only_link or one} is shown. Every command is refused until "
            f'you pin a link: PUT /api/v1/vehicles/{self._id}/link with {{"link": NAME, "confirm": true}}'
        )

    def refuse_commands(self) -> None:
        if self.blocks_commands:
            raise Refused(self.describe())

    def update(self, now: float) -> None:
        """Call when the evidence, the pin or the links may have changed."""
        selector, shown = self._selector, self._downlink.only_link
        if not self._evidence and shown is None:
            return
        selector.is_held = bool(self._evidence)
        selector.update(now)
        chosen = selector.active.settings.name if selector.active else None
        if chosen != shown and (self._evidence or shown not in selector.sessions):
            self._start_afresh(now)
        self._downlink.only_link = chosen if self._evidence else None

    def _start_afresh(self, now: float) -> None:
        """What is known may be the other aircraft's, and what waits may have been meant for it."""
        reason = "two aircraft share this address"
        for session in self._selector.sessions.values():
            if session.in_flight:
                session.abandon(reason, now)
        self._uplink.cancel_all(reason, now)
        self._identity.forget()
        self._downlink.forget()
        self._fleet.forget(self._id, now)
