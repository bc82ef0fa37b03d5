import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import InputError
from pipeline.cohort.tables.stage_times import Reading, parse_time, readings
from tests.cohort.folders import STAGES, load, stages

STARTED = "subject,file,start_time\nA,a.txt,{}\n"


def protocol(times, columns="start,end"):
    a, b, c, d = times.split("|")
    return f"subject;stage;{columns.replace(',', ';')}\nA;rest;{a};{b}\nA;TSST;{c};{d}\n"


@given(st.integers(0, 10**7), st.sampled_from(".,"))
def test_a_written_time_reads_back(hundredths, mark):
    minutes, seconds = hundredths // 6000, hundredths % 6000 / 100
    for text in (
        f"{hundredths / 100:.2f}",
        f"{hundredths * 10} ms",
        f"{minutes}:{seconds:05.2f}",
        f"{minutes // 60:02}:{minutes % 60:02}:{seconds:05.2f}",
    ):
        time = parse_time(text.replace(".", mark), "", Reading())
        assert (time.seconds, time.of_day) == (pytest.approx(hundredths / 100), False)


@given(st.text("0123456789:.,- apmhs\u0663²", max_size=12), st.sampled_from(readings("auto")))
def test_any_text_is_a_finite_time_or_none(text, reading):
    time = parse_time(text, "", reading)
    assert time is None or math.isfinite(time.seconds)


@given(st.integers(0, 86399), st.integers(1, 400), st.integers(61, 500))
def test_clock_times_against_any_start(tmp_path_factory, began, start, length):
    def clock(seconds):
        return f"{seconds // 3600 % 24}:{seconds // 60 % 60:02}:{seconds % 60:02}"

    table = (
        f"subject,stage,start,end\nA,TSST,{clock(began + start)},{clock(began + start + length)}"
    )
    folder = tmp_path_factory.getbasetemp() / "clock"
    cohort = load(folder, table, STARTED.format(clock(began)), times="clock")
    assert stages(cohort) == [("TSST", start, start + length, "stress")]


@pytest.mark.parametrize(
    ("times", "columns"),
    [
        ("0|300|330|900", "start,end"),
        ("0,0|300,0|330,0|900,0", "start,end"),
        ("0.000|300.000|330.000|900.000", "start,end"),
        ("0:00|5:00|5:30|15:00", "start,end"),
        ("00:00:00|00:05:00|00:05:30|00:15:00", "start,end"),
        ("0|5 min|330 s|15:00", "start,end"),
        ("0|5|5,5|15", "start (min),end (min)"),
        ("0|300000|330000|900000", "start_ms,end_ms"),
        ("0|300|330|570", "start,duration"),
        ("0:00|5:00|5:30|9:30", "start,duration"),
        ("23:55:00|00:00:00|00:00:30|00:10:00", "start,end"),
        ("23:55|0:00|0:00:30|0:10", "start,end"),
        ("11:55 PM|12:00 AM|12:00:30 AM|12:10 AM", "start,end"),
        ("5 Mar 2024 23:55|Mar 6, 2024 0:00|6. März 2024 0:00:30|06-Mar-24 0:10", "start,end"),
        ("0|5|5,5|15", "start,end\n,,min,min"),
        ("23:55:00|300|00:00:30|570", "start,duration"),
        ("2024-03-05 23:55|06.03.2024 00:00|3/6/2024 0:00:30|2024-03-06T00:10:00", "start,end"),
    ],
)
def test_ways_to_write_the_same_stages(tmp_path, times, columns):
    assert stages(load(tmp_path, protocol(times, columns), STARTED.format("23:55"))) == STAGES


@pytest.mark.parametrize(
    ("times", "began", "seconds", "choices"),
    [
        ("0|5|6|15", "", 1000, {"seconds": (6, 15), "minutes": (360, 900)}),
        ("0:00|0:05|0:06|0:15", "", 1000, {"mm:ss": (6, 15), "hh:mm": (360, 900)}),
        ("10:00|10:05|10:06|10:15", "10:00", 1000, {"mm:ss": (606, 615), "clock": (360, 900)}),
        (
            "0:10:00|0:15:00|0:16:00|0:25:00",
            "0:05",
            2000,
            {"hh:mm:ss": (960, 1500), "clock": (660, 1200)},
        ),
    ],
)
def test_times_that_read_two_ways_name_the_option(tmp_path, times, began, seconds, choices):
    folder = tmp_path, protocol(times), STARTED.format(began), seconds
    with pytest.raises(InputError, match=r"row 2: the times can be read two ways") as error:
        load(*folder)
    for option, span in choices.items():
        assert f"dataset.times={option}" in str(error.value)
        assert stages(load(*folder, times=option))[1][1:3] == span


def test_mm_ss_does_not_make_seconds_of_whole_minutes(tmp_path):
    table = protocol("0:00:00|0:05:00|0:06:00|0:15:00")
    assert stages(load(tmp_path, table, times="mm:ss"))[1][1:3] == (360, 900)
    with pytest.raises(InputError, match=r"dataset\.times=hh:mm:ss if these are hours"):
        load(tmp_path, table.replace("0:15", "1:15"), seconds=5000, times="mm:ss")


def test_the_recording_settles_what_it_can(tmp_path):
    table = protocol("20:00|20:05|20:06|20:15")
    assert stages(load(tmp_path, table, STARTED.format("20:00")))[1][1:3] == (360, 900)
    assert stages(load(tmp_path, protocol("0|300|330|900"), seconds=86_400)) == STAGES


@pytest.mark.parametrize(
    ("times", "began", "cause"),
    [
        ("10:00|10:05|10:06|10:15", "", "two ways.*start_time"),
        ("14:00:00|14:05:00|14:06:00|14:15:00", "", "start_time column"),
        ("14:00:00|14:05:00|14:06:00|14:15:00", "14:02:00", "120 s before the recording"),
        ("0|300|330|5:75", "", "'5:75', which is not a time"),
        ("-5|300|330|900", "", "5 s before the recording"),
        ("0|300|330|", "", "end is empty"),
        ("0|0,003472222|0,003819444|0,010416667", "", "fractions of a day"),
    ],
)
def test_times_that_place_no_stage(tmp_path, times, began, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, protocol(times), STARTED.format(began))


def test_an_end_and_a_duration_must_agree(tmp_path):
    assert stages(load(tmp_path, protocol("0|300;|330|;570", "start,end,duration"))) == STAGES
    with pytest.raises(InputError, match="duration '200' contradicts"):
        load(tmp_path, protocol("0|300;200|330|900;570", "start,end,duration"))


def test_an_end_that_was_rounded_up_is_clipped(tmp_path):
    assert stages(load(tmp_path, protocol("0|300|330|1000,6")))[1][2] == 1000
