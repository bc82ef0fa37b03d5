"""In noise, which peaks are beats: the last word on what Pan-Tompkins proposes.

A threshold must decide on each peak alone. So it takes a jolt of an electrode for a beat, and it
misses a beat within a burst of muscle noise. The next clear beat mostly settles the matter: a false
beat splits an interval that was just right, and a missed one leaves a hole.

Each candidate gets an evidence from its shape, and each interval a cost from its distance to the
expected one. Both are log odds. A candidate that passed the threshold, and whose evidence well
outweighs its interval's cost, is sure and is reported at once. In a quiet signal nearly all are.
The others wait for the next sure one. Of them, the chain with the most evidence less cost is kept.

The weights were fitted on MIT-BIH records with and without added noise, as docs/results.md says.
"""

import numpy as np
from numpy.typing import NDArray

from pipeline.arrays import Ints
from pipeline.compiled import State, StateRow, compiled_exactly
from pipeline.ecg.table import BEAT, INITIAL_RR_S, Beat, Beats

CANDIDATE = np.dtype(
    [
        # These go into the beat table as they are.
        ("r", "f8"),
        ("polarity", "f8"),
        ("qrs_correlation", "f8"),
        ("best_correlation", "f8"),
        ("horizon", "i8"),
        ("after_gap", "?"),
        # These serve the choice.
        ("kind", "i1"),
        ("usual_correlation", "f8"),  # Unlike `qrs_correlation`, this takes no account of the size.
        ("contrast", "f8"),  # This is the peak's energy over the noise floor.
        ("curvature", "f8"),
        ("evidence", "f8"),
    ],
    align=True,
)
Candidates = NDArray[np.void]
"""The candidates are an array of dtype `CANDIDATE`, in the order of time."""
Candidate = np.void

FAILED, PASSED, SILENCE = range(3)
"""A candidate has failed or passed the threshold. A row of the third kind is no peak: it says that
no beat has come for seconds, so that nothing should wait any longer."""

_STATE = np.dtype(
    [
        ("waiting", "i8"),  # So many candidates were seen in earlier calls, and still wait.
        ("intervals", "i8"),
        ("last_r", "f8"),
        ("last_was_sure", "?"),
        ("expected_rr_s", "f8"),
        ("spread", "f8"),  # An interval misses the expected one by this share on average.
        ("usual_curvature", "f8"),
    ],
    align=True,
)


class PeakChooser:
    """Turns candidates into beats, and keeps the doubtful ones until they can be settled."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)
        self._state["last_r"] = -np.inf
        self._state["expected_rr_s"] = INITIAL_RR_S
        self._state["spread"] = _INITIAL_SPREAD
        self._waiting: Candidates = np.zeros(0, CANDIDATE)

    def push(self, new: Candidates) -> Beats:
        """The beats that these candidates settle."""
        row_of_bytes = f"V{CANDIDATE.itemsize}"  # NumPy joins these much faster than named fields.
        rows = np.concatenate([self._waiting.view(row_of_bytes), new.view(row_of_bytes)])
        beats, self._waiting = _choose(rows.view(CANDIDATE), self._state)
        return beats


# Waiting and settling -----------------------------------------------------------------------------

_SURE_EVIDENCE = 3.2  # A sure beat has this much evidence left after its interval's cost.
_SURE_CONTRAST = 13.0  # A beat that stands out so far is sure whenever it comes,
_SURE_CORRELATION = 0.99  # and so is one that matches the usual beat so well.
_HOPELESS_EVIDENCE = -2.1  # A candidate with less, which also failed the threshold, is forgotten.
_LONGEST_WAIT_S = 2.0  # After this long, a beat that is not sure settles those before it too.
_LEARNING_INTERVALS = 7  # Until so many intervals have been seen, the threshold alone decides.
_REFRACTORY_S = 0.19  # No two beats of a chain lie nearer to each other.
# With a plain True and False, Numba would compile `_report` twice.
_SURE, _DOUBTFUL = np.True_, np.False_


@compiled_exactly
def _choose(rows: Candidates, state_array: State) -> tuple[Beats, Candidates]:
    """The beats that are settled, and the candidates that still wait."""
    state = state_array[0]
    beats: Beats = np.zeros(len(rows), BEAT)  # type: ignore[assignment]
    found = 0
    # The candidates that wait are gathered at the front of `rows`, over those that are done with.
    waiting = int(state["waiting"])
    for n in range(waiting, len(rows)):
        row = rows[n]
        if row["kind"] == SILENCE or row["after_gap"]:
            # No later beat can help, so the last one that passed the threshold ends the chain.
            while waiting > 0 and rows[waiting - 1]["kind"] == FAILED:
                waiting -= 1
            for k in _best_chain(rows[:waiting], state):
                _report(rows[k], _DOUBTFUL, beats[found], state)
                found += 1
            waiting = 0
        if row["kind"] == SILENCE:
            continue

        row["evidence"] = _evidence(row, state)
        learning = state["intervals"] < _LEARNING_INTERVALS
        if row["kind"] == FAILED and (learning or row["evidence"] < _HOPELESS_EVIDENCE):
            continue
        rows[waiting] = row
        waiting += 1
        if row["kind"] == FAILED:
            continue

        _learn_curvature(row, state)
        cost = _cost(row["r"] - state["last_r"], state)
        is_sure = row["evidence"] - cost > _SURE_EVIDENCE or _is_unmistakable(row)
        if learning or row["after_gap"]:
            is_sure = True  # There is no rhythm to hold it against.
        if is_sure and waiting == 1:
            _report(row, _SURE, beats[found], state)
            found += 1
            waiting = 0
        elif is_sure or row["r"] - rows[0]["r"] > _LONGEST_WAIT_S:
            for k in _best_chain(rows[:waiting], state)[:-1]:
                _report(rows[k], _DOUBTFUL, beats[found], state)
                found += 1
            if is_sure:
                _report(row, _SURE, beats[found], state)
                found += 1
                waiting = 0
            else:
                rows[0] = row
                waiting = 1
    state["waiting"] = waiting
    return beats[:found], rows[:waiting]


@compiled_exactly
def _is_unmistakable(row: Candidate) -> bool:
    return bool(row["contrast"] > _SURE_CONTRAST or row["usual_correlation"] > _SURE_CORRELATION)


@compiled_exactly
def _best_chain(rows: Candidates, state: StateRow) -> Ints:
    """The rows of the likeliest chain of beats from the last reported one to the last row.

    This is Viterbi's algorithm: the best chain to a row extends the best chain to an earlier one.
    """
    scores = np.empty(len(rows))
    before = np.empty(len(rows), np.int64)
    for j in range(len(rows)):
        best = -_cost(rows[j]["r"] - state["last_r"], state)
        before[j] = -1
        for i in range(j):
            rr_s = rows[j]["r"] - rows[i]["r"]
            if rr_s > _REFRACTORY_S:
                score = scores[i] - _cost(rr_s, state)
                if score > best:
                    best = score
                    before[j] = i
        scores[j] = best + rows[j]["evidence"]

    chain = np.empty(len(rows), np.int64)
    start = len(rows)
    j = len(rows) - 1
    while j >= 0:
        start -= 1
        chain[start] = j
        j = before[j]
    return chain[start:]


# Evidence and cost --------------------------------------------------------------------------------

# The evidence is a weighted sum of logarithms.
_BASE_EVIDENCE = -0.3
_USUAL_SHAPE_WEIGHT = 0.6  # A beat matches the person's usual QRS complex,
_KNOWN_SHAPE_WEIGHT = 0.55  # or at least some shape that recurs.
_CONTRAST_WEIGHT = 3.1  # A beat stands out from the noise.
_BLUNTER_WEIGHT = 3.3  # The jolt of an electrode has less curvature than the usual QRS complex.
_SHARPER_WEIGHT = 1.4  # A muscle's twitch has more.
_MOST_BLUNTNESS = 1.5  # With this bound, beats that have shrunk can still be sure.
_PERFECT_MATCH = 1.01  # A match counts by how little it falls short of this.

# An interval costs its distance from the expected one, in units that follow the rhythm's spread.
_LEAST_UNIT = 0.03
_SPREADS_PER_UNIT = 2.7
_MOST_COST = 2.9  # Ectopic beats and pauses do occur, so the cost is bounded.
_SHORT_SHARE = 0.07  # But an interval that is shorter by more than this costs more,
_SHORT_WEIGHT = 3.35  # in proportion to the excess.


@compiled_exactly
def _evidence(row: Candidate, state: StateRow) -> float:
    evidence = _BASE_EVIDENCE + _CONTRAST_WEIGHT * np.log(row["contrast"])
    evidence -= _USUAL_SHAPE_WEIGHT * np.log(_PERFECT_MATCH - row["usual_correlation"])
    evidence -= _KNOWN_SHAPE_WEIGHT * np.log(_PERFECT_MATCH - row["best_correlation"])
    if state["usual_curvature"] > 0:
        sharper = np.log(row["curvature"] / state["usual_curvature"])
        if sharper > 0:
            evidence -= _SHARPER_WEIGHT * sharper
        else:
            evidence -= _BLUNTER_WEIGHT * min(-sharper, _MOST_BLUNTNESS)
    return float(evidence)


@compiled_exactly
def _cost(rr_s: float, state: StateRow) -> float:
    longer = np.log(rr_s / state["expected_rr_s"])
    unit = _LEAST_UNIT + _SPREADS_PER_UNIT * state["spread"]
    cost = min(abs(longer) / unit, _MOST_COST)
    return float(cost + _SHORT_WEIGHT * max(-longer - _SHORT_SHARE, 0.0))


# What is learnt from a beat -----------------------------------------------------------------------

_USUAL_CORRELATION = 0.9  # A beat that matches the usual one so well says how curved that is.
_CURVATURE_ALPHA = 0.1  # It has this weight in the running mean.

_LONGEST_RR_S = 2.5  # A longer interval is a silence, and says nothing of the rhythm.
_RR_ALPHA = 0.15  # An interval between two sure beats has this weight in the expected one,
_SPREAD_ALPHA = 0.1  # and this weight in the spread.
_DOUBTFUL_SHARE = 0.35  # Any other interval has this share of those weights.
_INITIAL_SPREAD = 0.05
_FIRST_INTERVALS = 3  # After so many intervals, a miss counts for at most the next two bounds.
_MOST_MISS = 0.4
_MOST_SPREAD = 0.3


@compiled_exactly
def _learn_curvature(row: Candidate, state: StateRow) -> None:
    if state["usual_curvature"] == 0:
        state["usual_curvature"] = row["curvature"]
    elif row["usual_correlation"] > _USUAL_CORRELATION:
        state["usual_curvature"] += _CURVATURE_ALPHA * (row["curvature"] - state["usual_curvature"])


@compiled_exactly
def _report(row: Candidate, is_sure: np.bool_, beat: Beat, state: StateRow) -> None:
    """Copy a candidate into the beat table, and learn from the interval that it ends."""
    beat["r"] = row["r"]
    beat["polarity"] = row["polarity"]
    beat["qrs_correlation"] = row["qrs_correlation"]
    beat["best_correlation"] = row["best_correlation"]
    beat["horizon"] = row["horizon"]
    beat["after_gap"] = row["after_gap"]

    rr_s = row["r"] - state["last_r"]
    if rr_s < _LONGEST_RR_S and not row["after_gap"]:
        state["intervals"] += 1
        share = 1.0 if is_sure and state["last_was_sure"] else _DOUBTFUL_SHARE
        miss = np.log(rr_s / state["expected_rr_s"])
        state["spread"] += share * _SPREAD_ALPHA * (min(abs(miss), _MOST_SPREAD) - state["spread"])
        if state["intervals"] > _FIRST_INTERVALS:
            miss = min(max(miss, -_MOST_MISS), _MOST_MISS)
        state["expected_rr_s"] *= np.exp(max(share * _RR_ALPHA, 1 / state["intervals"]) * miss)
    state["last_r"] = row["r"]
    state["last_was_sure"] = is_sure
