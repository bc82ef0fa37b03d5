"""When the next beat is expected, and how closely this person's heart keeps to that.

An interval is predicted from the last two and their running mean, by an autoregression that is
fitted as it goes, so it follows the breathing. Intervals are logarithms, which makes their
differences shares. The values were tuned on annotated records and on healthy RR lists.
"""

from pipeline.compiled import StateRow, compiled

FIELDS = [
    ("learnt", "i8"),  # How many intervals.
    ("mean", "f8"),
    ("last", "f8"),
    ("step", "f8"),  # To the last interval from the one before; 0 if that was not normal.
    ("run", "i8"),  # Normal intervals in a row.
    ("moments", "f8", 5),  # Of the regression: x1², x1·x2, x2², x1·y, x2·y.
    ("error", "f8"),  # The mean absolute error of a prediction.
    ("spread", "f8"),  # The mean absolute distance from the mean.
    ("longest", "f8"),  # The longest recent interval, fading towards the mean.
]

_ALPHA = 0.05  # The weight of a new interval in all running means.
_RIDGE = 5e-4  # Keeps the regression near "as the last one" where the rhythm hardly varies.
_INITIAL_ERROR = 0.05  # That of a young, relaxed heart,
_INITIAL_BEATS = 3  # and how many beats it counts for.
_MOST_ERRORS = 2.1  # One surprise counts for at most so many mean errors,
_LEAST_ERROR = 0.01  # of at least this size.
_STALE_SHARE = 0.2  # After a rejected beat, the error grows by this share of the way to the spread.
_LONGEST_DECAY = 0.97  # A beat; so it outlasts a few breaths.


@compiled
def start_at(interval: float, s: StateRow) -> None:
    """Take this for the rhythm, at the start or after it has changed."""
    s["mean"] = s["last"] = s["longest"] = interval
    s["step"], s["run"] = 0.0, 0
    if s["learnt"] == 0:
        s["error"] = s["spread"] = _INITIAL_ERROR


@compiled
def expected(s: StateRow) -> tuple[float, float]:
    """The next interval, and the mean error of such a prediction."""
    if s["run"] == 0:
        error = s["error"] + _STALE_SHARE * max(s["spread"] - s["error"], 0.0)
        return min(s["last"], s["mean"]), error
    aa, ab, bb, ay, by = s["moments"]
    aa, bb = aa + _RIDGE, bb + _RIDGE
    trend, pull = (bb * ay - ab * by) * s["step"], (aa * by - ab * ay) * (s["last"] - s["mean"])
    return s["last"] + (trend + pull) / (aa * bb - ab * ab), s["error"]


@compiled
def learn(interval: float, s: StateRow) -> None:
    """Take in an interval between two normal beats."""
    s["learnt"] += 1
    alpha = max(_ALPHA, 1 / (s["learnt"] + _INITIAL_BEATS))
    if s["run"] > 0:
        most = _MOST_ERRORS * max(s["error"], _LEAST_ERROR)
        error = min(abs(interval - expected(s)[0]), most)
        s["error"] += alpha * (error - s["error"])
        a, b = s["step"], s["last"] - s["mean"]
        y = min(max(interval - s["last"], -2 * most), 2 * most)
        for k, product in enumerate((a * a, a * b, b * b, a * y, b * y)):
            s["moments"][k] += alpha * (product - s["moments"][k])
        s["step"] = y
    s["spread"] += alpha * (abs(interval - s["mean"]) - s["spread"])
    s["mean"] += _ALPHA * (interval - s["mean"])
    s["longest"] = max(interval, s["mean"] + _LONGEST_DECAY * (s["longest"] - s["mean"]))
    s["last"] = interval
    s["run"] += 1


@compiled
def interrupt(s: StateRow) -> None:
    s["step"], s["run"] = 0.0, 0
