"""The one uploader, the list of files in use, and the examples."""

import streamlit as st

from pdsim.io.roles import PRICES, SAVED_FIT
from pdsim.ui.fits import examples
from pdsim.ui.fits.session import workspace
from pdsim.ui.shared import page, server, state

_ACCEPTED = (
    "CSV, text, Excel or Parquet, in almost any layout: one file, one for each contract or day, or "
    "a zip of them. Add a file of maturities or expiry dates if you have one, or a saved fit."
)


def section() -> None:
    """The uploader is emptied after each upload, as its own list would not outlast the page."""
    space = workspace()
    files, key = space.files, f"upload_{space.files.batches}"
    st.file_uploader(
        "Your futures prices: drop in all the files",
        key=key,
        accept_multiple_files=True,
        on_change=_take,
        args=(key,),
        help=_ACCEPTED,
    )
    if files.kept:
        labels = {name: f"{name} · {file.role}" for name, file in files.kept.items()}
        st.multiselect(
            "Files in use",
            list(labels),
            format_func=labels.__getitem__,
            placeholder="Choose a file that you uploaded earlier",
            label_visibility="collapsed",
            select_all=False,
            wrap=True,
            **state.tied({"files": files.used}, "files", on_change=_use),
        )
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.caption("Or try", width="content")
        st.pills(
            "Examples",
            [*examples.NAMES, examples.SIMULATED],
            label_visibility="collapsed",
            wrap=True,
            **state.tied({"example": space.example}, "example", on_change=use_example),
        )


def template_button() -> None:
    """For a user who would rather copy prices into a known layout."""
    page.download("A template to fill in", "template.csv", examples.template)


def use_example(name: str | None) -> None:
    """In place of any uploads, which stay on offer. A saved fit stays in use."""
    space = workspace()
    if name is not None:
        space.example = name
        space.files.used = [file.name for file in space.files.holding(SAVED_FIT)]
        space.start_afresh()


def _take(key: str) -> None:
    space, uploads = workspace(), st.session_state[key] or []
    if not uploads:
        return
    if space.files.add({upload.name: upload.getvalue() for upload in uploads}):
        space.start_afresh()
    space.example = None
    space.view.update(shown=None, fit_open=True)
    server.forget_uploads(upload.file_id for upload in uploads)


def _use(names: list[str]) -> None:
    space = workspace()
    before = space.files.holding(PRICES)
    space.files.used = names
    if not set(before) & set(space.files.holding(PRICES)):
        space.start_afresh()
    if any(space.files.kept[name].role != SAVED_FIT for name in names):
        space.example = None
    space.view["shown"] = None
