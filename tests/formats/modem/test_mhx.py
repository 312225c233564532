import pytest

from groundstation.formats.modem import mhx


@pytest.mark.parametrize(
    ("line", "level"),
    [
        ("ch 78 -137dBm *", (78, -137, -137)),
        ("ch 80 -105dBm ******...", (80, -105, -102)),
        ("ch 3 -120dBm *.....", (3, -120, -105)),
        ("ATG", None),
    ],
)
def test_a_sweeps_chart_is_read_as_the_manual_reads_it(line, level):
    assert mhx.channel_level(line) == level


@pytest.mark.parametrize(("milliwatts", "setting"), [(0, 0), (90, 0), (100, 20), (490, 26), (2550, 30)])
def test_power_is_never_more_than_was_asked(milliwatts, setting):
    assert mhx.MODELS["mhx-2420"].power_setting(milliwatts) == setting


@pytest.mark.parametrize("model", mhx.MODELS.values())
def test_writing_back_a_reported_power_changes_nothing(model):
    assert all(model.power_setting(round(mw, -1)) == value for value, mw in model.power_mw.items())


def test_a_register_is_read_past_the_echo():
    splitter = mhx.LineSplitter()
    lines = splitter.feed(b"\xff" * 5000 + b"\rATS106?\r\r\n0") + splitter.feed(b"12\r\n")
    assert mhx.register_value(lines) == 12
