"""Nothing that release 0.1.0 offered may go or change. Never edit the files beside this one to pass."""

import ast
import hashlib
import json
from pathlib import Path

import pytest

import groundstation
from groundstation.piccolo.parameters import parse_backup
from groundstation.plans.plan import parse_plan
from tests.released import surface
from tests.support.api import serving

HERE = Path(__file__).parent
FIXTURES = HERE.parent / "fixtures"

# With these defaults an aircraft that follows ICD 2.5 got no command. An unset mask is now learnt.
CORRECTED = {f"config.link[].{key} defaults to 0" for key in ("lost_data_mask", "resync_mask")}


def released(subject):
    return set((HERE / f"{subject}.txt").read_text().splitlines()) - CORRECTED


@pytest.mark.parametrize("subject", ["python", "routes", "flags", "config"])
def test_all_that_was_released_is_still_there(subject):
    assert sorted(released(subject) - set(getattr(surface, subject)())) == []


async def test_the_metrics_keep_their_names_kinds_and_labels():
    async with serving() as rig:
        assert sorted(released("metrics") - set(surface.metrics(await rig.get("/metrics")))) == []


def test_every_event_kind_is_still_in_the_source():
    """A line gives a kind or, for one that is put together, its parts. Each subject's tests provoke them."""
    texts = {
        node.value
        for path in Path(groundstation.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant)
    }
    kinds = [line.split("+") for line in released("events")]
    assert [parts for parts in kinds if "".join(parts) not in texts and not texts.issuperset(parts)] == []


def test_an_addition_passes_and_any_other_change_of_a_signature_fails():
    def send(vehicle: int, ttl_s=5, *, confirm=False): ...
    def added(vehicle: int | str, ttl_s=5, key=None, *, confirm=False, quiet=False): ...
    def renamed(address: int, ttl_s=5, *, confirm=False): ...
    def moved(vehicle: int, key=None, ttl_s=5, *, confirm=False): ...
    def required(vehicle: int, ttl_s=5, *, confirm=False, key): ...
    def other_default(vehicle: int, ttl_s=5, *, confirm=True): ...
    def removed(vehicle: int, ttl_s=5): ...

    before = set(surface.function_facts("send", send))
    changes = (added, renamed, moved, required, other_default, removed)
    assert [each for each in changes if before <= set(surface.function_facts("send", each))] == [added]


def test_the_stored_files_are_those_that_the_release_wrote():
    """The tests of the recording reader and of the saved state open those two."""
    for line in released("stored"):
        digest, name = line.split()
        assert hashlib.sha256((FIXTURES / name).read_bytes()).hexdigest() == digest, name


@pytest.mark.parametrize("name", ["plan-v1.json", "plan-v1.csv"])
def test_a_stored_plan_opens_whole(name):
    stored = json.loads((FIXTURES / "plan-v1.json").read_text())["waypoints"]
    for written, read in zip(stored, parse_plan((FIXTURES / name).read_bytes()), strict=True):
        given = {key: value for key, value in read.items() if key in written or (value and key != "type")}
        assert given == pytest.approx(written, abs=1e-7)


def test_a_stored_backup_opens_whole():
    raw = (FIXTURES / "parameters-v1.json").read_bytes()
    assert parse_backup(raw) == json.loads(raw)["parameters"]
