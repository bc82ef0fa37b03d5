import doctest

import pytest

import pipeline


@pytest.mark.parametrize("name", sorted({*pipeline.__all__} - {"InputError", "StudyResult"}))
def test_a_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = getattr(pipeline, name).__doc__
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, tried = runner.run(example)
    assert "Parameters\n" in text
    assert (failed, tried > 0) == (0, True)
