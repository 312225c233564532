"""Each vehicle's height above sea level and above the ground, worked out when somebody asks."""

from collections.abc import Callable
from typing import Any, Final, Literal, NamedTuple

from groundstation.core.dgps.base_station import BaseStation
from groundstation.core.fleet.vehicles import Fleet, Message, Vehicle
from groundstation.geo.geoid import above_sea_level_m
from groundstation.geo.sphere import Place, place_of
from groundstation.geo.tiles import HeightAt

# A vehicle that moves faster may have left the ground since it last said that it was not flying.
STANDING_MPS: Final = 2.0

GroundSource = Literal["terrain", "field", "station"]


class Height(NamedTuple):
    height_msl_m: float | None = None
    height_agl_m: float | None = None
    ground_source: GroundSource | None = None


class Field(NamedTuple):
    """Where a vehicle last stood on the ground, with the heights that it reported there."""

    place: Place
    height_m: float
    datum: str | None
    baro_altitude_m: float | None


class Heights:
    def __init__(self, fleet: Fleet, base: BaseStation) -> None:
        # It must answer at once. None if no terrain is configured.
        self.terrain: HeightAt | None = None
        # What a Piccolo's `height_m` is really above, by its vehicle id. The ICD says both.
        self.piccolo_datum: Callable[[str], str] = lambda _: "wgs84"
        self.fields: dict[str, Field] = {}
        self._base = base
        fleet.updated.subscribe(self._note_field)
        fleet.removed.subscribe(lambda vehicle: self.fields.pop(vehicle.id, None))

    def of(self, vehicle: Vehicle, now: float) -> Height:
        state, datum = vehicle.state, self._datum(vehicle)
        place, height_m, field = place_of(state), state["height_m"], self.fields.get(vehicle.id)
        if height_m is None:
            return Height()
        msl_m = height_m if datum == "msl" else above_sea_level_m(height_m, datum, *place) if place else None
        if self.terrain:
            if datum == "home" and field and (home_m := self.terrain(*field.place)) is not None:
                msl_m = home_m + height_m
            return _above(msl_m, self.terrain(*place) if place else None, "terrain")
        if datum == "home":
            return Height(None, height_m, "field")
        if (field_m := self.field_m(vehicle)) is not None:
            return _above(msl_m, field_m, "field")
        return _above(msl_m, self.station_m(now), "station")

    def add_to(self, view: dict[str, Any], vehicle: Vehicle, now: float) -> None:
        """`view` is the vehicle's snapshot. Both heights are as old as the one that they come from."""
        view["height_msl_m"], view["height_agl_m"], view["ground_source"] = self.of(vehicle, now)
        if "height_m" in (ages_s := view["ages_s"]):
            ages_s["height_msl_m"] = ages_s["height_agl_m"] = ages_s["height_m"]

    def field_m(self, vehicle: Vehicle) -> float | None:
        """The height above sea level at which the vehicle last stood on the ground."""
        field = self.fields.get(vehicle.id)
        return above_sea_level_m(field.height_m, field.datum, *field.place) if field else None

    def station_m(self, now: float) -> float | None:
        """The station's own height above sea level."""
        if (height_m := self._base.height_m(now)) is not None:
            return height_m
        surveyed = self._base.surveyed
        return above_sea_level_m(surveyed.height_m, "wgs84", *surveyed[:2]) if surveyed else None

    def _datum(self, vehicle: Vehicle) -> str | None:
        datum: str | None = vehicle.state["height_datum"]
        return self.piccolo_datum(vehicle.id) if vehicle.format == "piccolo" else datum

    def _note_field(self, vehicle: Vehicle, message: Message, _now: float) -> None:
        state = vehicle.state
        if state["flying"] is not False or (state["ground_speed_mps"] or 0) > STANDING_MPS:
            return
        if state["gps_fix"] in ("none", "2d", "propagating") or state["height_m"] is None:
            return
        if place := place_of(state):
            earlier = self.fields.get(vehicle.id)
            whole = vehicle.latest(message["type"]) or message
            baro_m = whole.get("baro_altitude_m", earlier.baro_altitude_m if earlier else None)
            self.fields[vehicle.id] = Field(place, state["height_m"], self._datum(vehicle), baro_m)


def _above(msl_m: float | None, ground_m: float | None, source: GroundSource) -> Height:
    if msl_m is None:
        return Height()
    if ground_m is None:
        return Height(round(msl_m, 2))
    return Height(round(msl_m, 2), round(msl_m - ground_m, 2), source)
