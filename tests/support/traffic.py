"""Other aircraft that do exactly what a test says, in the sky of tests.support.alerts."""

from groundstation.core.traffic.settings import TrafficSettings
from groundstation.formats.traffic.sbs import SbsParser
from groundstation.geo.sphere import moved
from tests.support.alerts import FIELD, Scripted, Sky


def position_line(icao, place, feet, on_ground=0):
    return f"MSG,3,1,1,{icao},1,,,,,,{feet},,,{place[0]:.5f},{place[1]:.5f},,,,,,{on_ground}\r\n".encode()


def velocity_line(icao, knots, course_deg, feet_a_minute=0):
    return f"MSG,4,1,1,{icao},1,,,,,,,{knots:.0f},{course_deg},,,{feet_a_minute:.0f},,,,,0\r\n".encode()


def our_aircraft(place=FIELD, height_m=300, pressure_pa=97_773, **options):
    """97 773 Pa is 300 m in the standard atmosphere."""
    aircraft = Scripted(place, height_m, **options)
    aircraft.telemetry = {"static_pressure_pa": pressure_pa} if pressure_pa else {}
    return aircraft


class Intruder(Scripted):
    """It starts east of `start`, and flies west at 50 m/s."""

    def __init__(self, east_m, height_m=300, north_m=0, icao="ABC123", start=FIELD):
        super().__init__(moved(moved(start, 90, east_m), 0, north_m), height_m, 270, 50)
        self.icao, self.mark, self.on_ground, self.tells_velocity = icao, "", 0, True

    def lines(self):
        feet = "" if self.mark is None else f"{self.height_m / 0.3048:.0f}{self.mark}"
        motion = velocity_line(self.icao, self.speed_mps / 0.514444, self.course_deg, self.climb_mps * 196.85)
        return position_line(self.icao, self.place, feet, self.on_ground) + motion * self.tells_velocity


class BusySky(Sky):
    def __init__(self, vehicles, intruders, **settings):
        super().__init__(*vehicles)
        self.intruders, self.traffic = intruders, self.station.traffic
        self.traffic.configure(TrafficSettings(**settings))

    def hear(self, lines):
        for report in SbsParser().feed(lines):
            self.traffic.take(report, self.now)

    def run(self, seconds):
        def tick(now):
            if round(now * 10) % 10 == 0:
                for each in self.intruders:
                    each.advance(1)
                    self.hear(each.lines() if each.heard else b"")
                list(self.traffic.sweep(now))

        super().run(seconds, tick)
        return self

    def alarms(self):
        return [each for each in self.events if each.kind == "traffic_conflict"]
