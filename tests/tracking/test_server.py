"""What we use of MLflow's web page, none of which MLflow documents."""

import json
from importlib import resources

from pipeline.tracking import server


def front_page(app):
    """Call the application as a web server would, and return the body of its answer."""
    sent = []

    async def send(message):
        sent.append(message)

    for _ in app({"type": "http", "path": "/"}, None, send).__await__():
        raise AssertionError("The front page should wait for nothing.")
    return sent[-1]["body"].decode()


def test_mlflows_page_still_has_the_names_that_we_set():
    names = [
        "mlflow.workflowType", "machine_learning", "mlflow.assistant.fab.autoOpenedOnFirstLoad",
        "MLflowLocalStorage", "ExperimentPage", "ReactComponentState", "mlflow.sharedViewState.",
        "selectedColumns", "columnOrder", "columnWidths", "runDateAndNestInfo",
    ]  # fmt: skip
    folder = resources.files("mlflow.server") / "js/build/static/js"
    scripts = b"".join(file.read_bytes() for file in folder.iterdir() if file.name.endswith(".js"))
    assert [name for name in names if name.encode() not in scripts] == []


def test_our_script_comes_first_and_no_name_in_a_view_ends_it(monkeypatch):
    monkeypatch.setenv(server.VIEWS, json.dumps({"1": {"selectedColumns": ["</script>"]}}))
    ours, _, mlflows = front_page(server.create_app()).partition("</script>")
    assert ours.count("<script") == 1
    assert ours.endswith("catch {}")
    assert "<script" in mlflows


def test_without_its_page_in_the_usual_place_mlflow_is_served_as_it_is(monkeypatch, tmp_path):
    from mlflow.server.fastapi_app import app

    monkeypatch.setattr(resources, "files", lambda package: tmp_path)
    assert server.create_app() is app
