"""No writer loses what was there, and `pdsim fit` writes all that it can."""

import errno
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import openpyxl
import pytest

import pdsim
from pdsim.cli import fit as fit_command
from pdsim.cli import main
from pdsim.reporting.report import svg

resource = pytest.importorskip("resource", reason="needs POSIX limits, signals and links")
QUICK = ["--effort", "quick"]


@contextmanager
def files_limited_to(size):
    """As `ulimit -f`: a write stops part way, as it does on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def data(oil_panel, tmp_path_factory):
    pdsim.write_panel(oil_panel, folder := tmp_path_factory.mktemp("data"))
    return str(folder)


@pytest.fixture
def old(tmp_path, monkeypatch):
    """Work in a folder that holds the results of an earlier run."""
    monkeypatch.chdir(tmp_path)
    for name in ("prices.csv", "maturities.csv", "states.csv", "fit.json", "a.html", "a.xlsx"):
        Path(name).write_text(f"the old {name}")
    return contents(tmp_path)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")  # XlsxWriter's.
@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("prices.csv", lambda fit, panel: pdsim.write_panel(panel, ".")),
        ("fit.json", lambda fit, panel: fit.save("fit.json")),
        ("a.html", lambda fit, panel: pdsim.write_report(fit, panel, "a.html")),
        ("a.xlsx", lambda fit, panel: pdsim.write_workbook(fit, panel, "a.xlsx")),
    ],
)
def test_a_write_that_fails_part_way_keeps_the_old_file(name, write, oil_fit, oil_panel, old):
    with pytest.raises(OSError, match=name) as failure, files_limited_to(2000):
        write(oil_fit, oil_panel)
    assert failure.value.errno == errno.EFBIG
    assert contents(Path()) == old
    write(oil_fit, oil_panel)
    assert contents(Path()).keys() == old.keys()
    assert len(Path(name).read_bytes()) > 2000


def test_prices_are_not_replaced_without_their_maturities(oil_panel, old):
    short_prices = pdsim.Panel(oil_panel.prices.round(), oil_panel.maturities)
    with pytest.raises(OSError, match=r"maturities\.csv"), files_limited_to(12_000):
        pdsim.write_panel(short_prices, ".")
    assert contents(Path()) == old


@pytest.mark.parametrize("failure", [PermissionError(errno.EACCES, "In use"), KeyboardInterrupt()])
@pytest.mark.parametrize("has_links", [True, False])
def test_a_second_rename_that_fails_undoes_the_first(
    failure, has_links, oil_panel, old, monkeypatch
):
    def replace(source, target, real=Path.replace):
        if target.name == "maturities.csv":
            raise failure
        return real(source, target)

    def no_link(*_):
        raise OSError(errno.EPERM, "No links here")

    monkeypatch.setattr(Path, "replace", replace)
    if not has_links:
        monkeypatch.setattr(Path, "hardlink_to", no_link)
    with pytest.raises(type(failure)):
        pdsim.write_panel(oil_panel, ".")
    assert contents(Path()) == old
    with pytest.raises(type(failure)):
        pdsim.write_panel(oil_panel, "new")
    assert contents(Path("new")) == {}


@pytest.mark.parametrize("command", ["convert", "simulate"])
def test_a_command_names_the_file_that_it_could_not_write(command, data, old, capsys):
    with files_limited_to(2000):
        code = main([command, *[data] * (command == "convert"), "--out", "."])
    assert code == 2
    assert "Cannot write prices.csv: File too large. Any old file" in capsys.readouterr().err
    assert contents(Path()) == old


def test_links_permissions_and_devices_are_kept(oil_fit, old):
    Path("link.json").symlink_to("fit.json")
    Path("fit.json").chmod(0o640)
    oil_fit.save("link.json")
    assert Path("link.json").is_symlink()
    assert Path("fit.json").stat().st_mode & 0o777 == 0o640
    assert pdsim.load_fit("fit.json").loglik == oil_fit.loglik
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    oil_fit.save("pipe")
    assert pdsim.load_fit(os.read(reader, 60_000)).loglik == oil_fit.loglik
    os.close(reader)
    with pytest.raises(IsADirectoryError):
        oil_fit.save("newdir/")


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ("--out newdir/", "is a folder. Name a file, like newdir/fit.json"),
        ("--report fit.json/a.html", "Cannot write fit.json"),
        ("--workbook locked/a.xlsx", "Cannot write locked/a.xlsx: Permission denied"),
    ],
)
def test_a_bad_place_is_refused_before_the_fit(place, message, data, old, capsys, monkeypatch):
    def open_unless_locked(path, *arguments, real=Path.open, **options):
        if path.parent.name == "locked":  # Root may write anywhere, so modes would not do.
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", open_unless_locked)
    monkeypatch.setattr(fit_command, "fit", lambda *_, **__: pytest.fail("The fit was begun."))
    assert main(["fit", data, *place.split()]) == 2
    assert message in capsys.readouterr().err
    assert not Path("newdir").exists()


@pytest.mark.parametrize(("out", "kept_in"), [("fit.json", "fit.unfinished.json"), ("b.json",) * 2])
def test_ctrl_c_keeps_the_best_point_and_replaces_nothing(
    out, kept_in, data, old, capsys, monkeypatch
):
    def interrupted(*arguments, **options):
        def press(progress):
            if progress.fraction > 0.1:
                signal.raise_signal(signal.SIGINT)

        return pdsim.fit(*arguments, **options | {"progress": press})

    monkeypatch.setattr(fit_command, "fit", interrupted)
    assert main(["fit", data, "--out", out, "--report", "a.html", "--workbook", "a.xlsx"]) == 130
    assert f"best point so far is in {kept_in}" in capsys.readouterr().err
    assert not pdsim.load_fit(kept_in).converged
    Path(kept_in).unlink()
    assert contents(Path()) == old


def test_a_closed_pipe_loses_no_file(data, old):
    files = ["--out", "fit.json", "--report", "a.html", "--workbook", "a.xlsx"]
    command = [sys.executable, "-m", "pdsim", "fit", data, *QUICK, *files]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"Size")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
    assert pdsim.load_fit("fit.json").converged
    assert Path("a.html").read_text("utf-8").count("<svg") == 6
    assert "Parameters" in openpyxl.load_workbook("a.xlsx")


def test_one_file_that_fails_does_not_cost_the_others(data, old, capsys, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(pdsim.Fit, "save", full)
    assert main(["fit", data, *QUICK, "--out", "fit.json", "--workbook", "a.xlsx"]) == 2
    printed = capsys.readouterr()
    assert "Cannot write fit.json: No space left on device" in printed.err
    assert "Converged" in printed.out
    assert printed.out.endswith("Wrote a.xlsx\n")


ONE_PICTURE = """print('"<svg></svg>"', flush=True)"""


@pytest.mark.parametrize(
    ("renderer", "lost", "reason"),
    [
        (f"{ONE_PICTURE}; import os; os.kill(os.getpid(), 9)", 5, "was ended by signal 9"),
        ("import time; time.sleep(600)", 6, "did not finish in 3 seconds"),
        ("import no_renderer", 6, "No module named"),
        ("print('noise')", 6, "ended early"),
    ],
)
def test_without_its_renderer_a_report_says_what_it_lacks(
    renderer, lost, reason, data, old, capsys, monkeypatch, tmp_path
):
    Path("svg_process.py").write_text(renderer)
    monkeypatch.setattr(svg, "__file__", str(tmp_path / "svg.py"))
    monkeypatch.setattr(svg, "_SECONDS", 3 if "sleep" in renderer else 60)
    assert main(["fit", data, *QUICK, "--report", "a.html", "--workbook", "a.xlsx"]) == 3
    report = Path("a.html").read_text("utf-8")
    for text in (capsys.readouterr().err, report):
        assert f"lacks {lost} of its 6 charts" in text
        assert reason in text
    assert (report.count("<svg"), report.count("Missing chart")) == (6 - lost, lost)
    assert "Volatility of χ" in report
    assert "Parameters" in openpyxl.load_workbook("a.xlsx")
