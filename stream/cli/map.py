"""`shiptwin map`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument

from stream.inputs.draft import draft_map


def command(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="A log, with its channel list if it has one.")
    ],
) -> None:
    """Draft a log's map from its header, and print it. Every guess in it is marked."""
    sys.stdout.buffer.write(draft_map(files).encode())
