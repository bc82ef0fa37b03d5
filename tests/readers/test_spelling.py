import datetime as dt
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.readers.spelling import decimal_mark, parse_clock, parse_number


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_a_written_number_reads_back(value, mark):
    assert parse_number(f" {value!r} ".replace(".", mark).replace("-", "−", 1)) == value


@given(st.integers(-(10**11), 10**11), st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]))
def test_grouped_digits(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text) == cents / 100


@given(st.text("0123456789.,:+-−eE 'APM\u0663²", max_size=12) | st.text(max_size=8))
def test_any_text_is_a_finite_number_or_none(text):
    number, clock = parse_number(text), parse_clock(text)
    assert number is None or math.isfinite(number)
    assert clock is None or ":" in text
    assert decimal_mark([text, "1,200"]) in (".", ",")


@given(
    st.times(), st.sampled_from(["%H:%M:%S.%f", "%I:%M:%S,%f %p", "2024-03-05T%H:%M:%S.%f+01:00"])
)
def test_a_written_clock_reads_back(time, form):
    assert parse_clock(time.strftime(form)) == time


def test_known_clocks():
    assert parse_clock("12:05 a.m.") == dt.time(0, 5)
    assert parse_clock("7:3:47.29") == dt.time(7, 3, 47, 290000)
    assert parse_clock("25:00") is parse_clock("10:61") is None


@pytest.mark.parametrize(
    ("cells", "mark"),
    [(["1,002", "0,998"], ","), (["1,002", "998", "987"], "."), (["1.234,5"], ","), (["7"], None)],
)
def test_the_decimal_mark_of_a_column(cells, mark):
    assert decimal_mark(cells) == mark
