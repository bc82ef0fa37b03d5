import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import Detector, InputError
from pipeline.model.model_file import load_model

RELEASED = Path(__file__).parents[1] / "released/format-1.model"
"""HBM with a forest, from the simulated subject FF01. Never remake it: users have such files."""


def altered(tmp_path, name, content):
    with zipfile.ZipFile(RELEASED) as old, zipfile.ZipFile(tmp_path / "x.model", "w") as new:
        for member in old.namelist():
            new.writestr(member, content(old.read(member)) if member == name else old.read(member))
    return tmp_path / "x.model"


def as_npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def test_a_model_of_format_1_still_opens_and_scores_as_it_did(visit):
    model = load_model(RELEASED)
    assert (model.recipe.name, model.about["simulated"]) == ("hbm", True)
    features = np.linspace(
        [0.6, 0.02, 0.2, 0.06, 0.17, 0.25, 0.33, 0.3, 0.38],
        1.4 * np.array([0.7, 0.03, 0.22, 0.06, 0.18, 0.25, 0.32, 0.25, 0.32]),
        4,
    )
    assert list(model.predictor.score(features)) == [0.375, 1.0, 0.125, 0.25]
    recording, protocol = visit(minutes=20.0)
    verdicts = Detector(RELEASED, 250).push(recording.signal)
    labels = protocol.labels_at(np.array([verdict.time for verdict in verdicts]))
    assert np.mean(labels == [verdict.stressed for verdict in verdicts]) > 0.85


def test_a_newer_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"format 2.*newer release"):
        load_model(altered(tmp_path, "model.json", lambda _: json.dumps({"format": 2})))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("model.json", lambda old: b"[]"),
        ("model.json", lambda old: old.replace(b'"rr",', b"", 1)),
        ("left.npy", lambda old: as_npy(np.zeros_like(np.load(io.BytesIO(old))))),
        ("feature.npy", lambda old: as_npy(np.load(io.BytesIO(old)) + 9)),
        ("value.npy", lambda old: as_npy(np.array([print], object))),
    ],
    ids=["no header", "other features", "endless tree", "feature out of range", "pickle"],
)
def test_inconsistent_content_is_refused(tmp_path, name, content):
    with pytest.raises(InputError, match="damaged"):
        load_model(altered(tmp_path, name, content))


@given(st.integers(0, RELEASED.stat().st_size - 1), st.booleans())
def test_damage_is_refused_or_harmless(tmp_path_factory, place, cut):
    content, file = bytearray(RELEASED.read_bytes()), tmp_path_factory.getbasetemp() / "x.model"
    content[place] ^= 0xFF
    file.write_bytes(content[:place] if cut else content)
    try:
        model = load_model(file)
    except InputError as error:
        assert "damaged" in str(error)
    else:
        np.testing.assert_equal(vars(model.predictor), vars(load_model(RELEASED).predictor))
