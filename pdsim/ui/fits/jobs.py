"""Background work for a shared server. Nothing here calls Streamlit."""

import os
import threading
import time
from collections.abc import Callable
from typing import Any

import pdsim
from pdsim.estimation import warm_up
from pdsim.estimation.optimiser.runner import COMPILING, Progress
from pdsim.reporting.report import svg
from pdsim.ui.shared import memory

MAX_FITS = int(os.environ.get("PDSIM_MAX_FITS", "2"))
# A small host may report many cores and grant a fraction of one, while each thread takes memory.
THREADS = int(os.environ.get("PDSIM_FIT_THREADS", "2"))
TIME_LIMIT = float(os.environ.get("PDSIM_FIT_SECONDS", "600"))
# Quotes × parameters, for all the threads of one fit. Each thread takes 8 bytes for each.
MAX_SIZE = 6_000_000
GRACE = 20.0  # Seconds for a browser to reconnect.
_TELLING_SHARE = 0.04  # Of the work. Less than this says nothing of how long the rest will take.

_slots = threading.BoundedSemaphore(MAX_FITS)


class Job:
    """Runs `work(progress=, cancel=, workers=)` in a thread, once one of the slots is free.

    It stops when cancelled, at the time limit, or when `present` has been false for a while.
    `size` is its quotes × parameters, which limits its threads.
    """

    def __init__(
        self, work: Callable[..., Any], present: Callable[[], bool], size: int = 1
    ) -> None:
        self._workers = max(min(THREADS, MAX_SIZE // size), 1)
        self.progress: Progress | None = None  # None while it waits for a slot.
        self.result: Any = None
        self.error: Exception | None = None
        self.stopped_because = ""
        self.done = threading.Event()
        self._cancel, self._present = threading.Event(), present
        self._seen, self._deadline = time.monotonic(), float("inf")
        self._reported, self._worked = time.monotonic(), 0.0
        threading.Thread(target=self._run, args=(work,), name="pdsim-job", daemon=True).start()

    @property
    def seconds_left(self) -> float | None:
        """At the pace so far, leaving out the time spent waiting and compiling."""
        fraction = self.progress.fraction if self.progress else 0.0
        return self._worked * (1 - fraction) / fraction if fraction > _TELLING_SHARE else None

    def cancel(self, reason: str = "You cancelled the fit.") -> None:
        """Stop soon, keeping the best so far."""
        self.stopped_because = self.stopped_because or reason
        self._cancel.set()

    def _run(self, work: Callable[..., Any]) -> None:
        try:
            while not _slots.acquire(timeout=0.2):
                self._report(None)
                if self._cancel.is_set():
                    return
            try:
                self._deadline = time.monotonic() + TIME_LIMIT
                while warm_up.is_running() and not self._cancel.wait(0.1):
                    self._report(Progress(0.0, -float("inf"), COMPILING))
                self._report(Progress(0.0, -float("inf"), "Starting"))
                self.result = work(
                    progress=self._report, cancel=self._cancel, workers=self._workers
                )
            finally:
                _slots.release()
        except pdsim.InputError as error:
            self.error = error.reworded()  # Its traceback would keep the fit's arrays alive.
        except Exception as error:
            self.error = error
        finally:
            self.done.set()
            memory.release()

    def _report(self, progress: Progress | None) -> None:
        # A large fit reports between steps, when it holds least. A report's charts need that room.
        svg.wait_while_drawing()
        now = time.monotonic()
        if all(seen is not None and seen.stage != COMPILING for seen in (self.progress, progress)):
            self._worked += now - self._reported
        if self.progress and progress and self.progress.stage != progress.stage:
            memory.release()  # The compiler, and each trial, leave much behind.
        self.progress, self._reported = progress, now
        if self._present():
            self._seen = now
        if now > self._seen + GRACE:
            self.cancel("The fit stopped while this page was disconnected.")
        if now > self._deadline:
            self.cancel(
                f"The fit reached this server's limit of {TIME_LIMIT:g} seconds. "
                "Try quick effort, fewer dates or a smaller model."
            )
