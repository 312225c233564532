from tests.support.api import serving
from tests.support.flight_line import FlightLine


async def test_each_aircraft_has_the_schemas_of_its_own_firmware():
    async with serving(FlightLine((1, 2), firmwares={2: "2.2"})) as rig:
        early, later = [await rig.get(f"/vehicles/{address}/command-schemas") for address in (1, 2)]
        assert (await rig.call("GET", "/vehicles/3/command-schemas")).status == 404
    assert [each["TRACK"]["properties"]["waypoint"]["maximum"] for each in (early, later)] == [99, 999]
    assert "ttl_s" in later["ABORT"]["properties"] and later["ABORT"]["x-hazard"]
    limits = early["MISSION_LIMITS"]["anyOf"][-1]["properties"]
    assert limits["deadman_on"]["readOnly"] and "readOnly" not in limits["comms_timeout_s"]
