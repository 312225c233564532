import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation.formats.pilot.sbus import SbusFrame, SbusParser
from tests.support.ground import decode_all, pieces

# Its data holds 00 00 0F: a false frame that repeats for as long as the sticks are still.
TWO_FACED = bytes([0x0F, *[0x55] * 8, 0, 0, 0x0F, *[0x55] * 11, 0, 0])


def parse(reads):
    return [frame.encode() for frame in decode_all(SbusParser(), reads)]


def moving(count, seed=0):
    noise = random.Random(seed)
    return [SbusFrame([noise.randint(172, 1811) for _ in range(8)] + [0] * 8).encode() for _ in range(count)]


@pytest.mark.parametrize("read_size", [None, 1, 16, 4096])
def test_the_futaba_capture(shared_data, read_size):
    lines = (shared_data / "rc/px4-sbus2_r7008SB-excerpt.txt").read_text().splitlines()
    bursts = [bytes.fromhex(line.split(maxsplit=1)[1]) for line in lines]
    frames = decode_all(SbusParser(), pieces(b"".join(bursts), read_size) if read_size else bursts)
    assert [frame.channels for frame in frames] == [[1041, 1024, 1696, 1024, 352, 1696] + [1024] * 10] * 8


def test_ardupilots_vector():
    frame = decode_all(SbusParser(), [bytes.fromhex("0F4C1C5F323438DD89830F7C") + bytes(13)] * 4)[-1]
    assert frame.pulses_us[:16] == [1562, 1496, 1000, 1531, 1806, 2006, 1495, 1495] + [875] * 8


@pytest.mark.parametrize(
    ("flags", "expected"),
    [(1, (2000, 1000, 0, 0)), (2, (1000, 2000, 0, 0)), (4, (1000, 1000, 1, 0)), (8, (1000, 1000, 0, 1))],
)
def test_flags(flags, expected):
    frame = decode_all(SbusParser(), [b"\x0f" + b"\x55" * 22 + bytes([flags, 0])] * 4)[-1]
    assert (*frame.pulses_us[16:], frame.frame_lost, frame.failsafe) == expected


def test_two_frames_are_not_enough_to_trust():
    assert parse(moving(2)) == []


@given(st.integers(0, 24), st.integers(1, 60), st.integers(0, 1000))
def test_joining_anywhere_finds_every_whole_frame(start, read_size, seed):
    frames = moving(8, seed)
    assert parse(pieces(b"".join(frames)[start:], read_size)) == frames[start > 0 :]


@given(st.integers(1, 24), st.integers(-24, 3).filter(bool), st.integers(1, 60), st.integers(0, 1000))
def test_lost_or_added_bytes_never_pass_a_wrong_frame(at, change, read_size, seed):
    frames = moving(12, seed)
    data, at = b"".join(frames), 5 * 25 + at
    damaged = data[:at] + bytes(max(change, 0)) + data[at + max(-change, 0) :]
    found = parse(pieces(damaged, read_size))
    assert set(found) <= set(frames)
    assert found[-4:] == frames[-4:]


@pytest.mark.parametrize("start", range(25))
def test_a_false_frame_in_steady_sticks_is_told_apart_by_the_pauses(start):
    found = parse([TWO_FACED[start:]] + [TWO_FACED] * 10)
    assert set(found) == {TWO_FACED}


@pytest.mark.parametrize("read_size", [1, 7, 4096])
def test_without_pauses_an_ambiguous_stream_gives_nothing(read_size):
    assert parse(pieces((TWO_FACED * 20)[5:], read_size)) == []


def test_noise_gives_nothing():
    assert parse(pieces(random.Random(0).randbytes(100_000), 25)) == []


@pytest.mark.parametrize("read_size", [1, 7, 4096])
@pytest.mark.parametrize("ending", ["08", "08 03 c0 33", "08 00 03 c0 33 00"])
def test_fasstest_in_12_channel_mode(ending, read_size):
    frames = moving(100)
    data = b"".join(frame[:-1] + bytes.fromhex(ending) for frame in frames)
    assert parse(pieces(data, read_size)) == frames


@pytest.mark.parametrize("ending", ["00", "08", "08 03 c0 33", "08 00 03 c0 33 00"])
def test_a_byte_that_the_port_dropped_for_its_parity_never_passes_a_wrong_frame(ending):
    frames = moving(12)
    sent = [frame[:-1] + bytes.fromhex(ending) for frame in frames]
    for at in range(25):
        found = parse([*sent[:5], sent[5][:at] + sent[5][at + 1 :], *sent[6:]])
        assert set(found) <= set(frames) and len(found) >= 10
