"""`shiptwin map`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument

from stream.inputs.decoding.diagnostics import Diagnostics
from stream.inputs.draft import draft_map
from stream.output.printable import printable


def command(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="A log, with its channel list if it has one.")
    ],
) -> None:
    """Draft a log's map from its header, and print it. Every guess in it is marked."""
    diagnostics = Diagnostics()
    sys.stdout.buffer.write(draft_map(files, diagnostics).encode())
    for line in diagnostics.lines():
        print(printable(line), file=sys.stderr)
