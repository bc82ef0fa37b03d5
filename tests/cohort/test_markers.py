import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import InputError
from pipeline.cohort.markers import stages_from_markers
from pipeline.readers.recording import Marker


def spans(*markers):
    found = stages_from_markers([Marker(*marker) for marker in markers], 100, ("TSST",))
    return [(stage.name, stage.start, stage.end) for stage in found]


@pytest.mark.parametrize(
    "markers",
    [
        [(10, "rest", 30), (40, "TSST", 20)],
        [(10, "rest"), (40, "TSST"), (60, "end")],
        [(10, "rest start"), (40, "rest end"), (40, "TSST_start"), (60, "TSST_stop")],
        [(10, "Start of rest"), (40, "End of rest"), (40, "TSSTStart"), (60, "TSSTEnd")],
        [(0, "session", 100), (10, "rest", 30), (20, "cough", 1), (40, "TSST", 20), (50, "noise")],
        [(0, "Recording starts"), (10, "rest", 30), (40, "TSST", 20), (100, "Recording ends")],
        [(0, "Recording starts"), (10, "rest"), (40, "TSST"), (60, "Recording ends")],
    ],
)
def test_ways_to_mark_the_same_stages(markers):
    assert spans(*markers) == [("rest", 10, 40), ("TSST", 40, 60)]


def test_stages_are_clipped_to_the_recording():
    assert spans((-5, "rest"), (40, "TSST", 90), (140, "x")) == [("rest", 0, 40), ("TSST", 40, 100)]


def test_overlapping_markers_are_refused():
    with pytest.raises(InputError, match="'rest' and 'TSST' overlap at 30 s"):
        spans((10, "rest", 30), (30, "TSST", 20))


TEXTS = st.sampled_from(["TSST", "rest", "TSST start", "TSST end", "rest end", "stop", ""])


@given(st.lists(st.tuples(st.integers(-5, 105), TEXTS, st.sampled_from([None, None, 3, 30]))))
def test_any_markers_give_ordered_stages_or_a_message(markers):
    try:
        found = spans(*sorted(markers, key=lambda marker: marker[0]))
    except InputError as error:
        assert "overlap" in str(error)
        return
    edges = [0, *(edge for _, *span in found for edge in span), 100]
    assert all(a <= b for a, b in itertools.pairwise(edges))
