"""A pandas DataFrame as a table, so that it is read by the same rules as a file."""

from collections.abc import Iterator
from itertools import islice

import pandas as pd

from stream.inputs.tables.sheets import Row, Sheet, cell_text
from stream.inputs.tables.table import PREVIEW_ROWS, Table


def frame_table(frame: pd.DataFrame) -> Table:
    """The frame's columns, and its index where that has a name or holds times."""
    if isinstance(frame.index, pd.DatetimeIndex) or any(frame.index.names):
        names = ["time"] if isinstance(frame.index, pd.DatetimeIndex) else frame.index.names
        repeated = {*names, *frame.index.names} & set(frame.columns)
        frame = frame.reset_index(drop=True) if repeated else frame.rename_axis(names).reset_index()
    header = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
        for name in frame.columns
    ]
    cells = frame.astype(object).where(frame.notna(), None)

    def rows() -> Iterator[Row]:
        for number, row in enumerate(cells.itertuples(index=False, name=None), 1):
            yield number, [cell_text(value) for value in row]

    return Table(Sheet(rows), header, 0, [row for _, row in islice(rows(), PREVIEW_ROWS)])
