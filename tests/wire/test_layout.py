import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation.wire.fields import Array, Bits, Constant, Hex, Pad, Text
from groundstation.wire.layout import Layout, Records
from groundstation.wire.numbers import decode_float16, encode_float16, shortest_float32
from groundstation.wire.units import DEGREES_PER_RADIAN, unit_of
from groundstation.wire.values import Choice, Flag, MessageError, Number


@pytest.mark.parametrize(
    ("field", "value", "big_endian"),
    [
        (Number("x_m", "u24", 0.01, offset=-1000), 150.0, "01c138"),
        (Number("x_m", "i24"), -2, "fffffe"),
        (Number("x_m", "i16", 0.01), -12.34, "fb2e"),
        (Number("x_m", "f32"), 0.1, "3dcccccd"),
        (Number("x_m", "f64"), 1.5, "3ff8000000000000"),
        (Number("x_m", "f16"), 2.5, "4080"),
        (Number("x_m", "u16", null=0xFFFE), None, "fffe"),
        (Choice("x_m", "u16", {258: "far"}), "far", "0102"),
        (Array(Number("x_m", "i16", 0.5), 1), [-1.0], "fffe"),
    ],
)
def test_a_value_in_either_byte_order(field, value, big_endian):
    data = bytes.fromhex(big_endian)
    for layout, expected in ((Layout(field), data), (Layout(field, byte_order="little"), data[::-1])):
        assert layout.encode({"x_m": value}) == expected
        assert layout.decode(expected) == {"x_m": value}


@pytest.mark.parametrize(("lsb_first", "word"), [(False, 0b1_00_11101), (True, 0b11101_00_1)])
def test_bit_fields_from_either_end(lsb_first, word):
    layout = Layout(Bits("u8", Flag("on"), 2, Number("trim", "i5"), lsb_first=lsb_first))
    assert layout.encode({"on": True, "trim": -3}) == bytes([word])
    assert layout.decode(bytes([word])) == {"on": True, "trim": -3}
    assert layout.decode(b"\0") == {"on": False, "trim": 0}


def test_too_many_bits_is_a_mistake_in_the_declaration():
    with pytest.raises(ValueError, match="9 bits"):
        Bits("u8", Number("a", "u8"), Flag("b"))


@pytest.mark.parametrize("value", [-0.01, 25.51, math.nan, math.inf, 10**400, True, "1", None, [1]])
def test_a_bad_number_is_refused_by_name(value):
    with pytest.raises(MessageError, match=r"^x_v: got .*from 0 to 25\.5$"):
        Layout(Number("x_v", "u8", 0.1)).encode({"x_v": value})


def test_measurements_round_but_counts_and_exact_values_do_not():
    assert Number("x_m", "u8", 10).to_raw(16) == 2
    for field, value in ((Number("index", "u8"), 1.5), (Number("x_m", "u8", 10, exact=True), 4)):
        with pytest.raises(MessageError):
            field.to_raw(value)


def test_a_full_turn_is_the_start_of_the_next():
    assert Number("x_deg", "u8", 360 / 256, circular=True).to_raw(359.9) == 0
    assert Number("x_deg", "i8", 360 / 256, circular=True).to_raw(180) == -128


def test_the_null_code_cannot_be_given_as_a_number():
    with pytest.raises(MessageError, match="0 to 254, or null"):
        Number("link", "u8", null=255).to_raw(255)


def test_a_command_needs_what_a_report_may_leave_out():
    layout = Layout(Number("x_m", "u8", offset=-20), Flag("busy", "u8", report_only=True))
    assert layout.encode({"busy": True}, report=True) == bytes([20, 1])
    assert layout.encode({"x_m": 0, "busy": True}) == bytes([20, 0])
    with pytest.raises(MessageError, match="x_m: missing"):
        layout.encode({})


def test_an_unknown_field_gets_a_suggestion_and_no_control_characters():
    layout = Layout(Number("height_m", "u8"))
    with pytest.raises(MessageError, match="hieght_m: unknown field; did you mean height_m"):
        layout.encode({"hieght_m": 1})
    with pytest.raises(MessageError) as error:
        layout.encode({"\x1b[2J": 1})
    assert str(error.value).isprintable()


def test_short_or_foreign_data_decodes_to_none():
    layout = Layout(Constant(b"K"), Choice("kind", "u8", ["a"], selects=True), Number("n", "u8"), Pad(2))
    assert layout.decode(b"K\0\7") == {"kind": "a", "n": 7}
    assert [layout.decode(data) for data in (b"K\0", b"X\0\7", b"K\1\7")] == [None] * 3


def test_odd_readings_stay_json_safe():
    layout = Layout(Choice("kind", "u8", ["a"]), Number("x", "f32"), Text("text", 4))
    assert layout.decode(b"\x09\x7f\xc0\0\0a\xff\0b") == {"kind": "unknown_9", "x": None, "text": "a\ufffd"}


@pytest.mark.parametrize(
    ("field", "value", "error"),
    [
        (Text("x", 4), "four", "x: got"),
        (Text("x", 4), "é", "x: got"),
        (Hex("x", 1), "abcd", "x: got"),
        (Hex("x", 1), 12, "x: got"),
        (Array(Number("x", "u8"), 2), [1], "x: got"),
        (Array(Number("x", "u8"), 2), [1, 256], r"x\[1\]: got 256"),
        (Records("x", Layout(Number("n", "u8")), 1), [{"n": -1}], r"x\[0\]\.n: got -1"),
        (Records("x", Layout(Number("n", "u8")), 1), [3], "x: got"),
    ],
)
def test_bad_blocks_are_refused_and_never_cut(field, value, error):
    with pytest.raises(MessageError, match=error):
        Layout(field).encode({"x": value})


def test_a_variable_tail_takes_the_whole_items_left():
    layout = Layout(Number("n", "u8"), Array(Number("items", "u16"), 4, variable=True))
    assert layout.decode(bytes.fromhex("01 0002 0003 ff")) == {"n": 1, "items": [2, 3]}


def test_schema_and_rows_follow_the_declaration():
    layout = Layout(Number("x_v", "u8", 0.1), Flag("on", "u8", default=False))
    assert layout.schema()["required"] == ["x_v"]
    assert layout.schema()["properties"]["x_v"] == {"type": "number", "minimum": 0, "maximum": 25.5}
    assert layout.rows()[0][:3] == ("x_v", "V", "a number from 0 to 25.5")
    assert [unit_of(name) for name in ("rate_per_s", "time_s", "count")] == ["1/s", "s", ""]


@pytest.mark.parametrize(
    ("value", "word"),
    [(1, 0x3E00), (-1, 0xBE00), (2.5, 0x4080), (0.1, 0x3733), (100, 0x4B20), (0, 0), (-1e-12, 0)],
)
def test_float16_matches_the_vendor(value, word):
    assert encode_float16(value) == word
    assert decode_float16(word) == pytest.approx(value, rel=1 / 512, abs=1e-9)


def test_every_float16_survives_a_round_trip():
    assert [word for word in range(0x10000) if encode_float16(decode_float16(word)) != word] == [0x8000]


@given(st.floats(width=32, allow_nan=False, allow_infinity=False))
def test_a_shortened_float_is_the_same_float(raw):
    degrees = shortest_float32(raw, DEGREES_PER_RADIAN)
    assert struct.pack(">f", degrees / DEGREES_PER_RADIAN) == struct.pack(">f", raw)
