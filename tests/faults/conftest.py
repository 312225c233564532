import pytest

from tests.faults.rig import Field


@pytest.fixture
def field(tmp_path):
    with Field(tmp_path) as field:
        yield field
    for path in tmp_path.glob("run-*.log"):
        print(path.read_text(errors="replace")[-6000:])  # Shown only if the test failed.
