"""The dashboard's charts as still pictures, drawn offline."""

import json
import re
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

_SECONDS = 120
_one_at_a_time = threading.Lock()  # A shared server has memory for one renderer.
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


def to_svg(charts: Sequence[tuple[Any, int]]) -> list[str]:
    """Each chart at its width in pixels, ready to stand in one HTML page with the others."""
    specs = json.dumps([_still(chart, width) for chart, width in charts]).encode()
    command = [sys.executable, "-P", str(Path(__file__).with_name("svg_process.py"))]
    with _one_at_a_time:
        done = subprocess.run(
            command, input=specs, capture_output=True, timeout=_SECONDS, check=True
        )
    # Every picture numbers its clipping paths from 1, and a page has one set of ids.
    return [
        re.sub(r'(<clipPath id="|clip-path="url\(#)', rf"\1chart{n}", picture)
        for n, picture in enumerate(json.loads(done.stdout))
    ]


def _still(chart: Any, width: int) -> dict[str, Any]:
    spec = chart.to_dict()
    del spec["params"]
    for layer in spec["layer"]:
        layer["mark"].pop("point", None)  # They are there only to be hovered over.
        layer["encoding"].pop("tooltip", None)
    fitted = {"type": "fit", "contains": "padding"}
    return spec | {"width": width, "autosize": fitted, "config": _ON_PAPER, "background": None}
