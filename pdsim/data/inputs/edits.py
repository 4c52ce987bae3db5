"""Telling, at little cost, whether a DataFrame that users can reach has been edited."""

import pandas as pd

_COPY_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


class Watch:
    """Remembers a DataFrame that was built from one array, as `before`.

    From pandas 3 on, a frame that shares its array with another moves to a new one when edited, so
    the check takes the same short time for any size. With pandas 2 it has to compare the cells.
    """

    def __init__(self, frame: pd.DataFrame) -> None:
        self.before = frame.copy(deep=not _COPY_ON_WRITE)
        self._frame, self._values = frame, self.before.values
        self._base, self._strides = self._values.base, self._values.strides
        self._index, self._columns = frame.axes

    def edited(self) -> bool:
        """Whether the cells or the labels may have changed."""
        frame = self._frame
        if frame.index is not self._index or frame.columns is not self._columns:
            return True
        new = frame.values
        if _COPY_ON_WRITE:
            return new.base is not self._base or new.strides != self._strides
        return bool(new.tobytes() != self._values.tobytes())
