import pytest

from tests.support.api import BEARER, LIGHTS, changes


def until(deadline):
    return BEARER | {"Groundstation-Deadline": str(deadline)}


async def test_no_change_is_made_past_its_deadline(rig):
    for method, path in changes():
        reply = await rig.call(method, path, LIGHTS, until(rig.line.now - 0.01))
        assert (reply.status, reply.body["code"]) == (409, "too-late"), path
    assert await rig.get("/commands") == []
    assert (await rig.call("POST", "/vehicles/1/commands", LIGHTS, until(rig.line.now + 0.01))).status == 202


@pytest.mark.parametrize("deadline", ["", "soon", "nan", "inf", "-1", "9" * 400])
async def test_a_deadline_that_is_no_time_is_refused(rig, deadline):
    reply = await rig.call("POST", "/vehicles/1/commands", LIGHTS, until(deadline))
    assert reply.status == 422 and "Groundstation-Deadline" in reply.body["detail"]
