"""Altair figures of the library's results. Nothing here imports Streamlit."""
