"""Numbers and NAME=VALUE pairs as users type them, on the command line and on the page."""

from pdsim.errors import InputError


def number_list(flag: str, text: str) -> list[float]:
    """From 1,2,3."""
    return [_number(flag, item) for item in text.split(",")]


def assignments(flag: str, items: list[str] | None) -> dict[str, float]:
    """From NAME=VALUE, repeated or joined by commas."""
    return {name: _number(f"{flag} {name}", value) for name, value in _pairs(flag, items)}


def ranges(flag: str, items: list[str] | None) -> dict[str, tuple[float | None, float | None]]:
    """From NAME=LOW:HIGH, where a side may be empty."""
    found = {}
    for name, value in _pairs(flag, items):
        if value.count(":") != 1:
            raise InputError(
                f"{flag} {name} needs LOW:HIGH, like 0.5:3, but has {value!r}.",
                kind="argument",
                place=flag,
            )
        low, high = (
            _number(f"{flag} {name}", end) if end.strip() else None for end in value.split(":")
        )
        found[name] = low, high
    return found


def _pairs(flag: str, items: list[str] | None) -> list[tuple[str, str]]:
    parts = [
        part.rpartition("=") for item in items or [] for part in item.split(",") if part.strip()
    ]
    if wrong := [value for name, _, value in parts if not name]:
        raise InputError(
            f"{flag} takes NAME=VALUE, like gamma=0, but has {wrong[0]!r}.",
            kind="argument",
            place=flag,
        )
    return [(name.strip(), value) for name, _, value in parts]


def _number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(
            f"{flag} needs a number, but has {text!r}.", kind="argument", place=flag
        ) from None
