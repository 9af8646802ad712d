"""The example notebook, run in a real kernel."""

import json
import sys
from pathlib import Path

import pytest

nbformat = pytest.importorskip("nbformat")
nbclient = pytest.importorskip("nbclient")
pytest.importorskip("ipykernel")
pytest.importorskip("matplotlib")

NOTEBOOK = Path(__file__).parents[1] / "examples/loss_sweep.ipynb"
ADDED_CELLS = {
    "results": """
import json, sys
results = {"margins_db": margins_db, "expected": expected, "without_fec": without_fec, "with_fec": with_fec}
print(json.dumps(results | {"prefix": sys.prefix}))
""",
    "async-lab": """
from ponemu.lab import AsyncLab
async with AsyncLab(network(20), link="udp") as async_lab:
    await async_lab.run()
async_lab
""",
}


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """Each cell's outputs, by its id."""
    from jupyter_client import AsyncKernelManager
    from jupyter_client.kernelspec import KernelSpecManager

    folder = tmp_path_factory.mktemp("notebook")
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells += [nbformat.v4.new_code_cell(source, id=name) for name, source in ADDED_CELLS.items()]
    # With no folder of kernels to look in, python3 is the Python that runs this test.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), ip="127.0.0.1")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IPYTHONDIR", str(folder))
        patch.delenv("MPLBACKEND", raising=False)
        nbclient.NotebookClient(notebook, km=kernel, timeout=300).execute(cwd=folder, cleanup_kc=True)
    return {cell.id: cell.outputs for cell in notebook.cells if cell.cell_type == "code"}


@pytest.fixture(scope="module")
def results(outputs):
    return json.loads("".join(output.text for output in outputs["results"]))


def test_it_is_stored_without_outputs():
    cells = nbformat.read(NOTEBOOK, as_version=4).cells
    assert [cell.id for cell in cells if cell.get("outputs") or cell.get("execution_count")] == []


def test_the_kernel_is_this_python(results):
    assert results["prefix"] == sys.prefix


def test_frames_are_lost_as_the_budget_expects(results):
    assert results["margins_db"][0] == 1  # 3.25 dBm sent, 29 dB lost, a penalty of 0.25 dB, and -27 dBm needed
    assert results["without_fec"] == pytest.approx(results["expected"], abs=0.15)  # three standard deviations


def test_fec_moves_the_cliff_as_far_as_the_text_says(results):
    def cliff_db(shares):
        return max(margin_db for margin_db, share in zip(results["margins_db"], shares, strict=True) if share < 0.5)

    assert cliff_db(results["without_fec"]) - cliff_db(results["with_fec"]) == pytest.approx(1.5, abs=0.3)
    assert results["with_fec"][-1] == 0


def test_it_shows_the_lab_the_diagram_and_the_plot(outputs):
    assert "<td>in service</td>" in outputs["lab"][0].data["text/html"]
    assert "Level diagram of PONE00000001" in outputs["diagram"][0].data["image/svg+xml"]
    assert any("image/png" in output.get("data", {}) for output in outputs["plot"])


def test_a_cell_can_await_an_async_lab(outputs):
    assert "<td>in service</td>" in outputs["async-lab"][0].data["text/html"]
