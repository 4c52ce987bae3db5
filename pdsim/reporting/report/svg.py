"""The dashboard's charts as still pictures, drawn offline."""

import json
import re
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

_SECONDS = 60  # It takes two or three, even for a large panel.
_one_at_a_time = threading.Lock()  # A shared server has memory for one renderer.
_waiting: list[subprocess.Popen[bytes]] = []
_INK, _GRID = "#44505C", "#E4E8EC"
_ON_PAPER = {
    "aria": False,
    "font": "Helvetica, Arial, sans-serif",
    "view": {"stroke": None},
    "axis": {"domain": False, "ticks": False, "labelPadding": 5, "gridColor": _GRID}
    | {"labelColor": _INK, "titleColor": _INK, "titleFontWeight": "normal"},
    "axisX": {"grid": False},
    "legend": {"labelColor": _INK, "titleColor": _INK, "titleFontWeight": "normal"},
}


@contextmanager
def started_early() -> Iterator[None]:
    """Have the renderer get ready for a `to_svg` within, while other work goes on."""
    with suppress(OSError):  # `to_svg` tries again, and gives the reason.
        _waiting.append(_start())
    try:
        yield
    finally:
        while _waiting:
            with _waiting.pop() as unused:
                unused.kill()


def wait_while_drawing() -> None:
    """Return once no other thread's renderer is running."""
    with _one_at_a_time:
        pass


def to_svg(charts: Sequence[tuple[Any, int]]) -> tuple[list[str], str]:
    """Each chart at its width in pixels, ready to stand in one HTML page with the others.

    If the renderer fails, these are the pictures that it finished, and with them comes the reason.
    """
    specs = json.dumps([_still(chart, width) for chart, width in charts]).encode()
    with _one_at_a_time:
        output, failure = _render(specs)
    lines = re.findall(rb'^"<svg.*"(?=\r?\n)', output, re.M)
    # Every picture numbers its clipping paths from 1, and a page has one set of ids.
    pictures = [
        re.sub(r'(<clipPath id="|clip-path="url\(#)', rf"\1chart{n}", json.loads(line))
        for n, line in enumerate(lines)
    ]
    return pictures, "" if len(pictures) == len(charts) else failure


def _start() -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("svg_process.py"))]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe)


def _render(specs: bytes) -> tuple[bytes, str]:
    """What the renderer wrote, and how it ended."""
    try:
        process = _waiting.pop() if _waiting else _start()
    except OSError as error:
        return b"", f"could not be started ({error.strerror})"
    with process:
        try:
            output, errors = process.communicate(specs, _SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            return process.communicate()[0], f"did not finish in {_SECONDS:g} seconds"
        finally:
            process.kill()  # After Ctrl-C. It does nothing to a process that has ended.
    if (code := process.returncode) < 0:
        return output, f"was ended by signal {-code}, as happens when memory runs out"
    if code:
        said = errors.decode(errors="replace").strip().rpartition("\n")[2]
        return output, f"failed ({said:.150})" if said else f"failed with code {code}"
    return output, "ended early"


def _still(chart: Any, width: int) -> dict[str, Any]:
    spec = chart.to_dict()
    del spec["params"]
    for layer in spec["layer"]:
        layer["mark"].pop("point", None)  # They are there only to be hovered over.
        layer["encoding"].pop("tooltip", None)
    fitted = {"type": "fit", "contains": "padding"}
    return spec | {"width": width, "autosize": fitted, "config": _ON_PAPER, "background": None}
