"""Where a panel came from, so that a report can name its data and give the code that reads them."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

_EXTENSIONS = re.compile(r"(\.(csv|tsv|txt|dat|xls[xmb]?|ods|parquet|zip|tar|t?gz))+$", re.I)
_LONGEST_STEM = 60


@dataclass(frozen=True)
class Origin:
    """title: of the data, for a heading. stem: for the names of files that are made from them.
    code: an expression that gives the panel beside its files; "" if there are none.
    """

    title: str = "Futures prices"
    stem: str = "futures"
    code: str = ""

    def then(self, method: str, *arguments: Any, **options: Any) -> "Origin":
        """The origin of what that method of the panel returns."""
        return replace(
            self, code=self.code and f"{self.code}.{call(method, *arguments, **options)}"
        )


def origin_of_reading(prices: Any, options: Mapping[str, Any]) -> Origin:
    """From the arguments of `read_panel`. Paths are cut to names, as reports are sent on."""
    if not (names := _names(prices)):
        return Origin()
    stems = [_EXTENSIONS.sub("", name) for name in names]
    shared = os.path.commonprefix(stems)  # noqa: RUF071, as these are names and not paths.
    stem = re.sub(r"[^\w-]+", "_", shared or stems[0]).strip("_-")
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() & {"maturities", "expiries"}:
        given[name] = next(iter(_names(given[name])), None)
    code = call("pdsim.read_panel", names if len(names) > 1 else names[0], **given)
    return Origin(
        title=names[0] + f" and {len(names) - 1:,} more" * (len(names) > 1),
        stem=stem.removesuffix("_prices")[:_LONGEST_STEM] or Origin.stem,
        code=code if None not in given.values() else "",
    )


def call(function: str, *arguments: Any, **options: Any) -> str:
    """A call as Python writes it."""
    named = [f"{name}={_plain(value)!r}" for name, value in options.items()]
    return f"{function}({', '.join([*(repr(_plain(value)) for value in arguments), *named])})"


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays would need an import to be read back."""
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value))
    return value.tolist() if hasattr(value, "tolist") else value


def _names(source: Any) -> list[str]:
    """Of the files or the folder; none unless every one has a name."""
    if isinstance(source, str | os.PathLike):
        return [Path(os.path.abspath(source)).name]  # noqa: PTH100, which would follow links.
    if isinstance(source, Mapping):
        return [str(name) for name in source]
    if isinstance(source, Sequence) and not isinstance(source, bytes | bytearray):
        each = [_names(item) for item in source]
        return [name for names in each for name in names] if all(each) else []
    name = getattr(source, "name", None) if hasattr(source, "read") else None
    return [Path(name).name] if isinstance(name, str) else []
