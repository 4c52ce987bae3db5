"""The manual is whole, its examples run and its links lead somewhere; and imports go one way."""

import ast
import re
import shlex
import shutil
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import pdsim
from pdsim import compiler
from pdsim.cli import main
from tests.test_docstrings import CALLS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Each may import those before it.
LAYERS = """
version arrays display errors saving compiler lanes data io models filters estimation
forward instruments pricing calibration risk market_state unit_prices market work reporting plot
cli ui
"""


def blocks(page, language):
    return re.findall(rf"^```{language}(.*)\n((?:.*\n)*?)```", page.read_text("utf-8"), re.M)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for _, code in blocks(page, "python"):
        exec(code, names)
    assert capsys.readouterr().out


def test_command_examples_run(tmp_path, monkeypatch, fixtures):
    monkeypatch.chdir(shutil.copytree(fixtures / "layouts", tmp_path / "work"))
    shutil.copy(fixtures / "book.csv", tmp_path)
    lines = [
        line for _, text in blocks(ROOT / "docs/library.md", "sh") for line in text.splitlines()
    ]
    commands = [shlex.split(line, comments=True)[1:] for line in lines if "pdsim app" not in line]
    assert [main(command) for command in commands] == [0] * len(commands) != []


@pytest.mark.parametrize(("options", "text"), blocks(ROOT / "docs/data-files.md", "csv"))
def test_layout_examples_are_read(tmp_path, options, text):
    (tmp_path / "example.csv").write_text(text)
    assert (
        main(["convert", str(tmp_path / "example.csv"), *options.split(), "--out", str(tmp_path)])
        == 0
    )
    panel = pdsim.read_panel(tmp_path / "prices.csv", tmp_path / "maturities.csv")
    assert panel.prices.round(2).to_numpy().tolist() == [[70.38, 70.62], [72.7, 72.89]]


def test_every_public_name_is_in_the_manual():
    lines = (ROOT / "docs/library.md").read_text("utf-8").splitlines()

    def is_named(name):
        """As code and whole. A method counts only on a line that names its class."""
        owner, _, own = name.rpartition(".")
        whole = re.compile(rf"`(pdsim\.)?({owner}\.)?{own}[`(]")
        scope = re.compile(rf"`(pdsim\.)?{owner}[`(.]" if owner else "")
        return any(whole.search(line) and scope.search(line) for line in lines)

    assert {"Fit.to_json", "Market.option"} < set(CALLS)
    assert not any(map(is_named, ["read", "Panel.to_json", "Fit.filte"]))
    assert [name for name in [*pdsim.__all__, *CALLS] if not is_named(name)] == []


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)


def anchors(page):
    """Of its headings, as GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "examples/tour.ipynb"], ids=lambda p: p.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]*)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.*?\]\((docs/.*?)\)", prose(ROOT / "README.md"), re.M)
    assert sorted(ROOT / path for path in listed) == PAGES[1:]


def test_the_citation_is_of_this_release():
    text = (ROOT / "CITATION.cff").read_text("utf-8")
    assert re.findall(r"^version: (.*)", text, re.M) == [pdsim.__version__]


def test_streamlit_run_is_given_only_with_a_local_address():
    commands = [
        line
        for page in PAGES
        for line in re.findall(r"streamlit run \S+\.py.*", page.read_text("utf-8"))
    ]
    assert len(commands) > 1
    assert all("--server.address localhost" in command for command in commands)
    # Community Cloud reads this file too, and must be able to reach the app.
    assert "address" not in tomllib.loads((ROOT / ".streamlit/config.toml").read_text())["server"]


def test_the_kernels_cache_is_keyed_on_every_file_that_they_are_made_from():
    texts = {p: p.read_text("utf-8") for p in (ROOT / "pdsim").rglob("*.py")}
    compiled = {p for p, text in texts.items() if re.search(r"^@(kernel|inlined)", text, re.M)}
    assert compiled < {ROOT / "pdsim" / name for name in compiler.SOURCES}


def test_no_two_modules_share_a_name():
    names = [p.stem.removesuffix("s") for p in (ROOT / "pdsim").rglob("[!_]*.py")]
    # The class `Market` and the table of the exchanges' markets each have the one natural name.
    assert sorted(name for name in names if names.count(name) > 1) == ["market", "market"]


def test_imports_run_one_way():
    order, wrong = LAYERS.split(), []
    for path in (ROOT / "pdsim").rglob("*.py"):
        layer = path.relative_to(ROOT / "pdsim").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if layer.startswith("__") or not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            for alias in node.names:
                top, *rest = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                needs = {"streamlit": "ui", "altair": "reporting"}.get(top)
                needs = next(iter(rest), "cli") if top == "pdsim" else needs
                if needs and order.index(needs) > order.index(layer):
                    wrong.append((path.name, top, *rest))
    assert wrong == []


def test_no_modules_import_each_other_in_a_circle():
    modules = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "pdsim").rglob("*.py")
    }
    del modules["pdsim"]  # It names every public module, and imports none until it is used.
    imports = {name: set() for name in modules}
    for name, path in modules.items():
        # The walk also finds imports inside functions, and under TYPE_CHECKING.
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imports[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{name} has a relative import, which this cannot follow"
                parts = (f"{node.module}.{alias.name}" for alias in node.names)
                imports[name] |= {part if part in modules else node.module for part in parts}
    assert "pdsim.errors" in imports["pdsim.data.panel"]
    TopologicalSorter(imports).prepare()  # Its CycleError names the circle.
