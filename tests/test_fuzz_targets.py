"""Every fuzz target, without atheris: on its seeds, and on each input that once broke it."""

import pytest

from fuzz.target import FINDINGS, MAX_INPUT_BYTES
from fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_seeds_pass_and_get_past_the_checksums(name):
    target = TARGETS[name]
    accepted = [seed for seed in target.seeds() if target.run(seed[:MAX_INPUT_BYTES])]
    assert accepted


@pytest.mark.parametrize("path", sorted(FINDINGS.iterdir()), ids=lambda path: path.name)
def test_a_finding_stays_mended(path):
    TARGETS[path.name.partition("-")[0]].run(path.read_bytes())
