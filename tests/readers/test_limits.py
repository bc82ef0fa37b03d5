import numpy as np
import pytest

from pipeline import InputError, read_recording
from pipeline.readers import limits
from tests.readers.writers import save, write_edf, write_xdf


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ecg\n1\n" + "7" * 200_000, "line 3 is longer than 100,000 bytes"),
        (("1," * 2500 + "1\n") * 4, "2,501 columns, and the limit is 2,000"),
        ("words\n" * 1200 + "1\n" * 900, "first 1000 lines"),
        ("time (s),ecg\n" + "".join(f"{at}e-6,1\n" for at in range(99)), "not plausible"),
        ("RR\n800\n810\n3e9\n790\n", "the limit is 31 days"),
    ],
    ids=["line", "columns", "preamble", "rate", "duration"],
)
def test_text_past_a_limit(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(save(tmp_path / "a.csv", text))


def test_a_rate_in_the_header_that_is_too_low(tmp_path):
    with pytest.raises(InputError, match="50 Hz is too low"):
        read_recording(write_edf(tmp_path, rate=50))


def test_compressed_data_may_not_expand_without_bound(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION", 10_000)
    monkeypatch.setattr(limits, "MAX_EXPANSION", 20)
    np.savez_compressed(tmp_path / "a.npz", ecg=np.zeros(100_000))
    flat = [("ECG", 250, [], np.zeros(5000), np.zeros((5000, 1)))]
    text = save(tmp_path / "a.csv.gz", "0\n" * 100_000)
    for path in (text, tmp_path / "a.npz", write_xdf(tmp_path, "a.xdf.gz", flat)):
        with pytest.raises(InputError, match="expands to more than 20 times"):
            read_recording(path, sampling_rate=250)
