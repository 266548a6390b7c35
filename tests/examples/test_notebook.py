import nbformat
from nbclient import NotebookClient

from tests.examples.test_loops import EXAMPLES


def test_the_notebook_runs_and_shows_its_study(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(EXAMPLES / "laser.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, startup_timeout=120, resources={"metadata": {"path": tmp_path}}).execute()
    shown = {cell.source: cell.outputs for cell in notebook.cells if cell.cell_type == "code"}
    bar, best = (output.data["text/html"] for output in shown["study.optimize(measure)"])
    assert '<progress value="1.000">' in bar and "80 of 80, best value" in bar and "95% interval" in best
    assert ["image/png" in output.data for output in shown["study.plot()"]] == [True]
    assert "110 of 110" in notebook.cells[-1].outputs[-1].data["text/html"]
    assert [output.text for outputs in shown.values() for output in outputs if output.get("name") == "stderr"] == []
