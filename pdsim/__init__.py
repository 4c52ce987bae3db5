"""Simulate, filter and fit commodity futures curves."""

from pdsim.errors import InputError
from pdsim.panel import Panel

__all__ = ["InputError", "Panel"]
