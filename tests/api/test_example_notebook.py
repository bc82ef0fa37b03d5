"""docs/example.ipynb, run in a real kernel."""

import os
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[2] / "docs/example.ipynb"


def test_the_notebook_is_stored_without_outputs():
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") for cell in notebook.cells)


# On Windows, Jupyter's sockets warn that they need a thread of their own.
@pytest.mark.filterwarnings("ignore:Proactor event loop:RuntimeWarning")
def test_the_notebook_runs_and_shows_each_figure_once(tmp_path, monkeypatch):
    # The user's own kernels and IPython settings stay out of it.
    for name in ("JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    # The notebook never imports pyplot. With it, IPython shows figures in another way.
    with_pyplot = ["import matplotlib.pyplot as plt\nplt.close(plt.figure())", "result.plot('roc')"]
    notebook.cells += [nbformat.v4.new_code_cell(source) for source in with_pyplot]
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}})
    client.km = client.create_kernel_manager()
    client.km.ip = "127.0.0.1"
    client.execute(cleanup_kc=True, env=os.environ | {"LOKY_MAX_CPU_COUNT": "1"})

    pages = []
    for cell in notebook.cells:
        if cell.cell_type != "code":
            continue
        shown = [output.data for output in cell.outputs if "data" in output]
        assert sum("image/png" in data for data in shown) == cell.source.count("result.plot(")
        if "check_method" in cell.source:
            assert cell.outputs == []
        if "run_study" in cell.source:
            pages.append(shown[0]["text/html"])
    (page,) = pages
    assert "for mine" in page and "Table II" in page
    assert (tmp_path / "overview.pdf").read_bytes().startswith(b"%PDF")
