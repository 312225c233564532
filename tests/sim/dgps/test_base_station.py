import io
from datetime import UTC, datetime

import pytest
from pynmeagps import ecef2llh
from pyrtcm import RTCMReader

from groundstation.formats.dgps.nmea import NmeaDecoder
from groundstation.sim.dgps.base_station import SATELLITES, epoch

SUNDAY_NOON = datetime(2024, 1, 7, 12, tzinfo=UTC)


def test_pyrtcm_reads_the_corrections():
    reference, observations = (parsed for _, parsed in RTCMReader(io.BytesIO(epoch(SUNDAY_NOON))))
    place = ecef2llh(reference.DF025, reference.DF026, reference.DF027)
    assert place == pytest.approx((45.7, -121.5, 129), abs=1e-3)
    assert (observations.identity, observations.NCell) == ("1074", len(SATELLITES))
    assert observations.DF004 == (12 * 3600 + 18) * 1000


def test_the_sentences_give_the_same_place():
    gga = next(m for m in NmeaDecoder().feed(epoch(SUNDAY_NOON)) if m["type"] == "GGA")
    place = gga["latitude_deg"], gga["longitude_deg"], gga["height_m"] + gga["geoid_separation_m"]
    assert place == (45.7, -121.5, 129)
