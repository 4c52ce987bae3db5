"""Redraw times in a real browser, and the server's memory with five users at once (Linux).

python -m benchmarks.dashboard
"""

import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import cycle
from pathlib import Path

import psutil
from playwright.sync_api import Browser, Page

from benchmarks import markets
from benchmarks.browser import (
    Server,
    chromium,
    download,
    enter,
    go,
    open_tab,
    paste,
    press,
    serve,
    settle,
    upload,
    visit,
)

FIT, DONE = "Fit_Uploaded_Data", "Checks against the data"
LARGE = "days=5000&contracts=36"
# Milliseconds from the Enter key to the frame after the first `count` charts have new marks.
_WATCH = """count => {
  const charts = () => [...document.querySelectorAll('[data-testid=stVegaLiteChart]')];
  const marks = () => charts().slice(0, count).map(chart =>
    [...chart.querySelectorAll('.mark-line path, .mark-rect path, .mark-area path')].slice(0, 40)
      .map(path => path.getAttribute('d').slice(0, 300)).join());
  const before = marks();
  window.redrawn = new Promise(done => document.addEventListener('keydown', () => {
    const began = performance.now();
    const look = () => {
      const now = marks();
      const fresh = now.length == before.length && now.every((m, n) => m && m != before[n]);
      const over = fresh || performance.now() - began > 10000;
      requestAnimationFrame(over ? () => done(performance.now() - began) : look);
    };
    look();
  }, {once: true, capture: true}));
}"""


def redraw(page: Page, key: str, values: list[float], charts: int = 2) -> float:
    """The median seconds to show each new value of an input."""
    taken = []
    for value in values:
        page.wait_for_selector("[data-testid=stVegaLiteChart] .mark-line, .mark-rect")
        page.wait_for_timeout(1000)
        page.evaluate(_WATCH, charts)
        enter(page, key, value)
        taken.append(float(page.evaluate("window.redrawn")) / 1000)
    return statistics.median(taken)


def redraw_table(browser: Browser, server: Server) -> None:
    """The median of seven changes, for each page and size."""
    while any(c.status() != psutil.STATUS_ZOMBIE for c in psutil.Process(server.pid).children()):
        time.sleep(0.5)  # It is still compiling.
    print("| Page | Size | Redraw |\n|---|---|---|")
    for name, query, size in (
        ("Simulate", "", "default"),
        ("Filter", "", "default"),
        ("Coverage_Test", "", "default"),
        ("Simulate", LARGE, "5,000 × 36"),
        ("Filter", LARGE, "5,000 × 36"),
    ):
        page = visit(browser, f"{server.url}/{name}?{query}")
        taken = redraw(page, "sigma_chi", [1 + n / 20 for n in range(7)])
        print(f"| {name.replace('_', ' ')} | {size} | {taken:.2f} s |", flush=True)
        page.context.close()
    page = upload(visit(browser, f"{server.url}/{FIT}"), markets.path("wti_2015_2018", "prices"))
    press(page, "Fit")
    page.get_by_text(DONE).wait_for()
    go(page, "Price and Hedge")
    press(page, "Scaled")
    paste(settle(page), "physical\tCal-19\t12\nput\tCal-19\t10\t42\ncall\tCal-19\t-10\t55")
    for name, tab, button in (
        ("A year's output with an American collar", "Book", None),
        ("A fan", "Forecast", None),
        ("A European option", "Options and swaps", None),
        ("An average-price option", "Options and swaps", "Average-price option"),
    ):
        open_tab(page, tab)
        if button:
            press(page, button)
        taken = redraw(
            settle(page), "trade_scale", [1 + n / 20 + len(name) / 1000 for n in range(7)], 1
        )
        print(f"| Price and Hedge | {name} | {taken:.2f} s |", flush=True)
    page.context.close()


@contextmanager
def peak_memory(pid: int) -> Iterator[list[float]]:
    """Fills in the most MB that a process and its children held at once."""
    peak, done, server = [0.0], threading.Event(), psutil.Process(pid)

    def watch() -> None:
        while not done.wait(0.05):
            with suppress(psutil.Error):  # A child may end while it is being measured.
                family = server, *server.children(recursive=True)
                # A child that is only just forked still shows its parent's memory.
                sizes = {tuple(p.cmdline()): p.memory_info().rss for p in reversed(family)}
                peak[0] = max(peak[0], sum(sizes.values()) / 2**20)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield peak
    finally:
        done.set()


def five_users(browser: Browser, server: Server, folder: Path) -> list[float]:
    """Two fit real panels, one makes reports, and two change parameters and move between pages.

    Returns the seconds that each change of page took.
    """
    reporter, *fitters = (visit(browser, f"{server.url}/{FIT}") for _ in range(3))
    others = [visit(browser, f"{server.url}/Simulate?{query}") for query in ("", LARGE)]
    names = ("natgas_2015_2019", "wti_2007_2024", "wti_2015_2018")
    for page, name in zip((reporter, *fitters), names, strict=True):
        upload(page, markets.path(name, "prices"), markets.path(name, "maturities"))
    press(reporter, "Fit")
    reporter.get_by_text(DONE).wait_for()
    for page in fitters:
        press(page, "Fit")
    waits: list[float] = []
    pages, deadline = cycle(["Filter", "Coverage Test", "Home", "Simulate"]), time.monotonic() + 500
    while not all(page.get_by_text(DONE).count() for page in fitters):
        assert time.monotonic() < deadline, "the fits did not finish"
        download(reporter, "Report", folder)
        name = next(pages)
        for page in others:
            began = time.monotonic()
            go(page, name)
            waits.append(time.monotonic() - began)
            if name != "Home":
                enter(page, "sigma_chi", 1 + len(waits) / 100)
            assert not settle(page).get_by_text("Something failed").count()
    download(fitters[0], "Report", folder)
    return waits


def main() -> None:
    """The second server starts with an empty compiler cache, as a new deployment does."""
    with chromium() as browser:
        with serve() as server:
            redraw_table(browser, server)
        with tempfile.TemporaryDirectory() as empty, serve(NUMBA_CACHE_DIR=empty) as server:
            with peak_memory(server.pid) as peak:
                waits = five_users(browser, server, Path(empty))
            print(
                f"\nFive browsers: peak memory {peak[0]:.0f} MB; {len(waits)} page changes, all "
                f"answered, in {statistics.median(waits):.1f} s (median) and {max(waits):.1f} s "
                "(longest)."
            )


if __name__ == "__main__":
    main()
