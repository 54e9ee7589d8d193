from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_profiles.schema import Document, Hertz, Schema, Whole, parse_quantity, parse_toml
from solver.errors import InputError


class Board(Schema):
    channels: tuple[Whole, ...]


class Example(Document):
    frequency: Hertz
    board: tuple[Board, ...] = ()


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("2.01 GHz", "Hz", 2.01e9),
        ("2450mhz", "Hz", 2.45e9),
        ("2.45e3 MHZ", "Hz", 2.45e9),
        ("0.7NH", "H", 0.7e-9),
        ("1.5\xa0µH", "H", 1.5e-6),
        ("120 fF", "F", 120e-15),
        ("\u2212250 mV", "V", -0.25),
        ("2.2 kΩ", "ohm", 2200),
        ("2.2 k\u2126", "ohm", 2200),
        ("3 Ohms", "ohm", 3),
        ("-10 dBm", "dBm", -10),
        ("30°", "deg", 30),
        ("5 ms", "s", 0.005),
        (" 12 ", "V", 12),
        (3, "V", 3),
    ],
)
def test_quantities_are_exact(text, unit, expected):
    assert parse_quantity(text, unit) == expected


@pytest.mark.parametrize(
    "value",
    [
        "2,45 V",
        "1 000 V",
        "5 MV",
        "5 GHz",
        "5 m",
        "nan",
        "1e999",
        "1e99999999 mV",
        "",
        "1V5",
        True,
        [1],
        10**400,
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_doubtful_quantity_is_refused(value):
    with pytest.raises(InputError):
        parse_quantity(value, "V")


@given(
    st.floats(-1e12, 1e12), st.sampled_from(["", " "]), st.sampled_from([("", 1), ("m", 1e-3), ("k", 1e3)])
)
def test_any_number_survives_its_unit(number, gap, prefix):
    assert parse_quantity(f"{number!r}{gap}{prefix[0]}V", "V") == pytest.approx(number * prefix[1], rel=1e-15)


def test_no_break_spaces_between_the_words_are_spaces():
    assert parse_toml("\xa0frequency\xa0=\xa0'1\xa0GHz'\xa0# it's", Example, "x.toml").frequency == 1e9


def test_keys_come_in_any_case_and_a_lone_table_is_a_list_of_one():
    parsed = parse_toml('Frequency = "1 GHz"\n[BOARD]\nChannels = [1, 2]', Example, "x.toml")
    assert (parsed.frequency, parsed.board[0].channels) == (1e9, (1, 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "frequency: is missing"),
        ("frequncy = 1", "did you mean 'frequency'"),
        ("frequency = 1\nFrequency = 2", "given twice"),
        ("frequency = 2.45 GHz", "needs quotes"),
        ("frequency = 2,45", "decimal point"),
        ("frequency = “1 GHz”", "straight quotes"),
        ("frequency = 1\nformat_version = 2\nnovel = 1", "upgrade hwctl"),
        ("frequency = 1\nFormat_Version = 2", "upgrade hwctl"),
        ('frequency = 1\nformat_version = "2"', "upgrade hwctl"),
        ("frequency = 1\n[[board]]\nchannels = [1, true]", r"board\[1\].channels\[2\]: expected a number"),
        ("frequency = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_errors_name_the_file_and_the_cause(text, message):
    with pytest.raises(InputError, match=f"^x.toml: .*{message}"):
        parse_toml(text, Example, "x.toml")


@given(
    st.lists(
        st.sampled_from(["frequency", " = ", "1", '"', "GHz", "\n", "[board]", "[", "]", ",", "\\", "nan"])
    )
)
def test_any_text_is_read_to_a_finite_value_or_refused(pieces):
    with suppress(InputError):
        assert abs(parse_toml("frequency = 1" + "".join(pieces), Example, "x.toml").frequency) < float("inf")
