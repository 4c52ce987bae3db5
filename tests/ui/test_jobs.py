import threading

import numpy as np
import pytest
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage

from pdsim.estimation.optimiser.runner import COMPILING, Progress
from pdsim.reporting.report import svg
from pdsim.ui.fits import jobs
from pdsim.ui.shared import server


def endless(progress, cancel, workers):
    while not cancel.wait(0.01):
        progress(Progress(0.5, np.float64(1), "Working"))
    return "best so far"


def test_jobs_beyond_the_limit_wait(monkeypatch):
    monkeypatch.setattr(jobs, "_slots", threading.BoundedSemaphore(1))
    first = jobs.Job(endless, lambda: True)
    while first.progress is None:
        first.done.wait(0.01)
    second = jobs.Job(lambda **_: "ran", lambda: True)
    assert not second.done.wait(0.3)
    assert second.progress is None
    first.cancel()
    assert second.done.wait(30)
    assert (first.result, second.result) == ("best so far", "ran")


@pytest.mark.parametrize(
    ("limit", "present", "words"), [("TIME_LIMIT", True, "limit"), ("GRACE", False, "disconnected")]
)
def test_a_job_stops_by_itself(monkeypatch, limit, present, words):
    monkeypatch.setattr(jobs, limit, 0.05)
    job = jobs.Job(endless, lambda: present)
    assert job.done.wait(30)
    assert words in job.stopped_because
    assert job.result == "best so far"


def test_a_job_waits_while_a_reports_charts_are_drawn():
    with svg._one_at_a_time:
        job = jobs.Job(lambda **_: "ran", lambda: True)
        assert not job.done.wait(0.3)
    assert job.done.wait(30)
    assert job.result == "ran"


def test_the_time_left_leaves_out_compiling(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(jobs, "time", type("Clock", (), {"monotonic": lambda: now[0]}))

    def work(progress, cancel, workers):
        for seconds, fraction, stage in ((20, 0, COMPILING), (21, 0.1, "A"), (24, 0.25, "B")):
            now[0] = seconds
            progress(Progress(fraction, 1.0, stage))

    job = jobs.Job(work, lambda: True)
    assert job.done.wait(30)
    assert job.seconds_left == pytest.approx(9)


def test_without_streamlits_private_parts_a_browser_counts_as_present(monkeypatch):
    monkeypatch.delattr("streamlit.runtime.get_instance")
    server.forget_uploads(["any"])
    assert server.presence()()


def test_a_download_outlasts_other_sessions_runs_but_not_for_good(monkeypatch):
    server.keep_downloads()
    storage = MemoryMediaFileStorage("/media")
    manager = MediaFileManager(storage)
    manager.execute_deferred(manager.add_deferred(lambda: b"a,b", "text/csv", "place"))

    def files_after_three_runs():
        for _ in range(3):
            manager.remove_orphaned_files()
        return len(storage._files_by_id)

    assert files_after_three_runs() == 1
    monkeypatch.setattr(server, "_FETCH_SECONDS", 0.0)
    assert files_after_three_runs() == 0
