"""`shiptwin replay`."""

import io
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from stream.cli.options.arguments import moment
from stream.cli.options.settings import with_settings
from stream.core.limits import Settings
from stream.core.lines import File, Tick, from_line, to_line
from stream.core.loop import Loop
from stream.core.message import Message
from stream.core.outputs import rejected
from stream.inputs.decoding.text import marked_encoding
from stream.inputs.depths import depths_in
from twin.errors import InputError


@with_settings
def command(
    settings: Settings,
    file: Annotated[str, Argument(help="JSON Lines, or - for standard input.")],
    close_windows: Annotated[
        bool, Option(help="At the end, also report each ship's unfinished window.")
    ] = False,
    bathymetry: Annotated[
        Path | None, Option(help="A NetCDF grid of depths, for routes to keep to.")
    ] = None,
) -> None:
    """Run the service's logic on recorded messages, with no broker.

    Each line is {"topic", "key", "value"}, {"file": PATH} or {"tick_s": SECONDS}. A blank line is
    answered with a blank line, once all before it is processed.
    """
    loop, out = Loop(settings, depths_in(bathymetry)), sys.stdout.buffer
    with nullcontext(sys.stdin.buffer) if file == "-" else Path(file).open("rb") as source:
        for number, line in enumerate(_lines(source)):
            if line.strip():
                out.writelines(map(to_line, _outputs(loop, line, number)))
            else:
                out.write(b"\n")
                out.flush()
    out.writelines(map(to_line, loop.fleet.close()))
    if close_windows:
        out.writelines(map(to_line, loop.fleet.close_windows()))
    out.flush()


def _lines(source: Any) -> Iterable[bytes]:
    """The input's lines in UTF-8, even where PowerShell has written UTF-16."""
    encoding = marked_encoding(source.peek(4))
    if encoding in (None, "utf-8-sig"):
        return source
    return (line.encode() for line in io.TextIOWrapper(source, encoding, errors="replace"))


def _outputs(loop: Loop, line: bytes, number: int) -> Iterator[Message]:
    try:
        match from_line(line):
            case Tick(elapsed_s):
                yield from loop.fleet.tick(elapsed_s)
            case File() as file:
                for message in _messages_in(file):
                    yield from loop.send(message)
            case Message() as message:
                yield from loop.send(message)
    except (InputError, FileNotFoundError, IsADirectoryError, PermissionError) as error:
        print(f"shiptwin: line {number + 1}: {error}", file=sys.stderr)
        yield rejected(Message("replay", None, line.rstrip(b"\r\n"), 0, number), str(error))


def _messages_in(file: File) -> Iterable[Message]:
    from stream.inputs.messages import file_messages  # the readers are slow to import

    return file_messages(
        Path(file.file),
        ship_id=file.ship,
        map_path=None if file.map is None else Path(file.map),
        arrive_by=None if file.arrive_by is None else moment(file.arrive_by),
    )
