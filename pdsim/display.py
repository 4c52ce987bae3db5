"""How a result shows itself: as a few lines at a prompt, and as a small card in a notebook."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from html import escape

import pandas as pd

_MOST_ROWS, _MOST_COLUMNS = 20, 10  # A card is a glance. The result's attributes have the rest.
_WARNING_STYLE = "border-left: 4px solid #E08A00; padding: 4px 8px; background: #E08A0022"


@dataclass(frozen=True)
class Card:
    """What a result shows of itself. All text is plain, and is escaped for the notebook.

    Attributes
    ----------
    headline : str
        One short line with the main figure. It follows the name of the class.
    figures : dict
        Further figures as text, each under the name of the attribute that holds it.
    table : DataFrame, optional
        The main table, which only a notebook shows.
    warning : str
        Why the figures are in doubt, or "".
    sentences : callable
        It gives any further lines, which only a notebook shows, and so only it waits for.
    """

    headline: str
    figures: Mapping[str, str] = field(default_factory=dict)
    table: pd.DataFrame | None = None
    warning: str = ""
    sentences: Callable[[], list[str]] = list


class Shown:
    """A result that shows its `_card`. A dataclass that inherits this needs `repr=False`."""

    def _card(self) -> Card:
        raise NotImplementedError

    def __repr__(self) -> str:
        card = self._card()
        lines = [f"{type(self).__name__} {card.headline}"]
        lines += [f"  {name}: {figure}" for name, figure in card.figures.items()]
        lines += [f"  Warning: {card.warning}"] * bool(card.warning)
        return "<" + "\n".join(lines) + ">"

    def _repr_html_(self) -> str:
        card = self._card()
        parts = [f"<p><b>{type(self).__name__}</b> {escape(card.headline)}</p>"]
        if card.warning:
            parts.append(f'<p style="{_WARNING_STYLE}"><b>Warning:</b> {escape(card.warning)}</p>')
        parts += [f"<p>{escape(sentence)}</p>" for sentence in card.sentences()]
        if card.figures:
            items = (
                f"<li><code>{escape(name)}</code>: {escape(figure)}</li>"
                for name, figure in card.figures.items()
            )
            parts.append(f"<ul>{''.join(items)}</ul>")
        if card.table is not None:
            limits = {"max_rows": _MOST_ROWS, "max_cols": _MOST_COLUMNS}
            parts.append(card.table.to_html(border=0, na_rep="", **limits))
        # The classes keep Jupyter from reading the text between two dollar signs as TeX.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
