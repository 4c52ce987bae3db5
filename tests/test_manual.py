"""The notebook runs in a real kernel, and the manual's command builds a whole API reference."""

import html
import inspect
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

import pdsim
from tests.test_docstrings import BUILT, CALLS, PUBLIC

ROOT = Path(__file__).parents[1]


@pytest.fixture
def notebook():
    return nbformat.read(ROOT / "examples/tour.ipynb", as_version=4)


def test_the_notebook_is_stored_without_outputs(notebook):
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


def test_notebook_examples_run(notebook, tmp_path):
    # With no folder of kernels to look in, "python3" can only be this interpreter's ipykernel.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    notebook.cells.append(nbformat.v4.new_code_cell("import sys; print(sys.executable)"))
    env = os.environ | {"TMPDIR": str(tmp_path), "IPYTHONDIR": str(tmp_path)}
    # A cell that fails raises.
    NotebookClient(notebook, kernel, timeout=600).execute(cwd=tmp_path, env=env, cleanup_kc=True)

    *cells, last = (cell for cell in notebook.cells if cell.cell_type == "code")
    assert last.outputs[0].text.strip() == sys.executable
    outputs = [output for cell in cells for output in cell.outputs]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []

    def shown(cell):
        return "".join(output.get("data", {}).get("text/html", "") for output in cell.outputs)

    charts = [shown(cell) for cell in cells if "pdsim.plot." in cell.source]
    assert len(charts) >= 5
    assert all("vegaEmbed" in chart for chart in charts)
    cards = set(re.findall(r"<p><b>(\w+)</b>", "".join(map(shown, cells))))
    assert cards >= {"Panel", "Fit", "Review", "Valuation", "BookValuation", "Risk", "RiskBacktest"}
    assert list(tmp_path.glob("*/report.html"))


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    """The text of each entry, by the name that a user would type."""
    manual, out = (ROOT / "docs/library.md").read_text("utf-8"), tmp_path_factory.mktemp("api")
    *command, flag, _ = shlex.split(re.search(r"^pdoc .*", manual, re.M)[0])
    subprocess.run([sys.executable, "-m", *command, flag, out], cwd=ROOT, check=True)
    entries = {}
    for page, prefix in {"pdsim.html": "", "pdsim/plot.html": "plot."}.items():
        text = (out / page).read_text("utf-8")
        _, *parts = re.split(r'<(?:section|div) id="([\w.]+)"', text)
        for name, body in zip(parts[::2], parts[1::2], strict=True):
            entries[prefix + name] = html.unescape(re.sub(r"<(?!/?strong)[^>]*>", "", body))
    return entries


def test_reference_examples_run_and_give_every_name_with_its_parameters(reference):
    assert {*pdsim.__all__, "Market.option", "plot.fan"} < set(PUBLIC)
    assert set(PUBLIC) - set(reference) == {"plot"}  # That module is a page, and not an entry.
    missing = []
    for name in [*CALLS, *BUILT]:
        # Only a section that was understood has its names in bold.
        bold = " ".join(re.findall(r"<strong>(.*?)</strong>", reference[name]))
        parameters = set(inspect.signature(PUBLIC[name]).parameters) - {"self"}
        missing += [f"{name}({own})" for own in parameters - set(re.findall(r"\w+", bold))]
    assert missing == []
    assert "Hedge.mean" not in reference  # Or pandas' hundreds of methods would bury the rest.
