import pytest

from tests.support.api import serving


@pytest.fixture
async def rig():
    async with serving() as rig:
        yield rig
