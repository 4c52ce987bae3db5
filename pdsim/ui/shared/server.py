"""The things asked of Streamlit's server that it has no public call for.

If a later Streamlit drops one, the dashboard does without it.
"""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from typing import Any

_FETCH_SECONDS = 30.0  # For a browser on a slow link to ask for a download that is ready.


def presence() -> Callable[[], bool]:
    """A function, for any thread, that says whether this session's browser is still connected."""
    with suppress(ImportError, AttributeError, RuntimeError):
        runtime, session = _this_session()
        is_active = runtime.is_active_session
        return lambda: bool(is_active(session))
    return lambda: True


def forget_uploads(file_ids: Iterable[str]) -> None:
    """Free Streamlit's copies, which it would keep until the session ends."""
    with suppress(ImportError, AttributeError, RuntimeError):
        runtime, session = _this_session()
        for file_id in file_ids:
            runtime.uploaded_file_mgr.remove_file(session, file_id)


@cache
def keep_downloads() -> None:
    """Give browsers time to fetch a download once it is made.

    Streamlit marks the file when any session's run ends, and deletes it when the next one does.
    With someone's progress bar ticking, that is under a second.
    """
    with suppress(ImportError, AttributeError):
        from streamlit.runtime.media_file_manager import MediaFileMetadata

        metadata: Any = MediaFileMetadata
        mark = metadata.mark_for_delete

        def mark_later(file: Any) -> None:
            now = time.monotonic()
            if now >= vars(file).setdefault("first_asked", now) + _FETCH_SECONDS:
                mark(file)

        metadata.mark_for_delete = mark_later


def is_fragment_run() -> bool:
    """Whether this run is of a fragment alone, such as a tick of the progress bar."""
    with suppress(ImportError, AttributeError):
        from streamlit.runtime.scriptrunner import get_script_run_ctx

        context: Any = get_script_run_ctx()
        return bool(context.fragment_ids_this_run)
    return False


def _this_session() -> tuple[Any, str]:
    from streamlit.runtime import get_instance
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    context: Any = get_script_run_ctx()
    return get_instance(), context.session_id
