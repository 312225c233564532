"""Vehicles that do exactly what a test says, on a station with no links."""

from groundstation.core.alerts.settings import AlertSettings
from groundstation.core.station import Station
from groundstation.geo.sphere import Place, moved

FIELD = Place(45.7, -121.5)
# Over the 180th meridian, and beside the Dead Sea.
PLACES = [(FIELD, 300), (Place(-16.8, 179.998), 300), (Place(31.3, 35.4), -250)]


class Scripted:
    """Change its attributes between runs. `telemetry` and `status` are added to its packets."""

    def __init__(self, place=FIELD, height_m=300, course_deg=90, speed_mps=25, mode="flying"):
        self.place, self.height_m, self.mode = place, height_m, mode
        self.course_deg, self.speed_mps = course_deg, speed_mps
        self.climb_mps = self.turn_dps = 0
        self.heard, self.fix, self.volts = True, "3d", 12.3
        self.telemetry, self.status = {}, {}

    def advance(self, seconds):
        self.place = moved(self.place, self.course_deg, self.speed_mps * seconds)
        self.course_deg = (self.course_deg + self.turn_dps * seconds) % 360
        self.height_m += self.climb_mps * seconds

    def packets(self):
        telemetry = {"type": "TELEMETRY_HI_RES", "indicated_airspeed_mps": self.speed_mps, **self.telemetry}
        motion = {"ground_speed_mps": self.speed_mps, "course_deg": self.course_deg}
        height = {"height_m": self.height_m, "height_datum": "msl", "climb_rate_mps": self.climb_mps}
        yield telemetry, {**self.place._asdict(), **motion, **height, "gps_fix": self.fix}
        status = {"type": "SYSTEM_STATUS_HI_RES", "autopilot_on": True, "tracker_loop": "on"}
        status |= {"waypoint_from": 0, "waypoint_to": 1, "comms_timeout": False, **self.status}
        flying = self.mode not in ("prelaunch", "rollout")
        yield status, {"mode": self.mode, "flying": flying, "main_voltage_v": self.volts}


class Sky:
    def __init__(self, *vehicles, **settings):
        self.station = Station(alerts=AlertSettings(**settings))
        self.station.heights.piccolo_datum = lambda _: "msl"
        self.vehicles = {str(number): each for number, each in enumerate(vehicles, 1)}
        self.events, self.now, self._ticks = [], 0.0, 0
        self.station.events.published.subscribe(self.events.append)

    def run(self, seconds, tick=None):
        """Each vehicle reports twice a second."""
        for _ in range(round(seconds * 10)):
            self._ticks += 1
            self.now = self._ticks / 10
            for name, vehicle in self.vehicles.items() if self._ticks % 5 == 0 else ():
                vehicle.advance(0.5)
                for message, summary in vehicle.packets() if vehicle.heard else ():
                    self.station.fleet.update(name, "piccolo", message, summary, self.now)
            (tick or self.station.tick)(self.now)

    def kinds(self):
        return [event.kind for event in self.events]

    def view(self, vehicle="1"):
        return self.station.vehicle_snapshot(vehicle, self.now)

    def standing(self, vehicle="1"):
        return {each["kind"]: each["severity"] for each in self.view(vehicle)["station_alerts"]}
