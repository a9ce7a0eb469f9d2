"""What a reader took from a file, what it left out, and why."""

import logging
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from twin.errors import InputError

MAX_CAUSES = 200


def quoted(text: object) -> str:
    """`text` in quotes, shortened and escaped for a message."""
    shown = str(text)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


class NothingRead(InputError):
    """The file is of a known kind, and none of its records can be used."""


@dataclass
class Diagnostics:
    """The counts and notices that a reader collects about one file or feed."""

    read: int = 0  # rows, sentences or updates that were used
    samples: int = 0
    skipped: Counter[str] = field(default_factory=Counter)  # by cause
    examples: dict[str, str] = field(default_factory=dict)  # the first of each cause
    notices: list[str] = field(default_factory=list)
    # The column and the name, where a log's one ship was given another id than its own.
    renamed_ship: tuple[str, str] | None = None

    def skip(self, cause: str, example: str = "", count: int = 1) -> None:
        """Counts records that were left out. `cause` is a plural, like "rows with no time"."""
        if count and (cause in self.skipped or len(self.skipped) < MAX_CAUSES):
            self.skipped[cause] += count
            self.examples.setdefault(cause, example)

    def notice(self, text: str) -> None:
        """Keeps a line about an assumption that the user should know of. A repeat is dropped."""
        if text not in self.notices and len(self.notices) < MAX_CAUSES:
            self.notices.append(text)

    def skips(self) -> list[str]:
        """A line of text for each cause of skipped records, the most frequent first."""
        return [
            f"{count:,} {cause}" + (f" (first: {first})" if (first := self.examples[cause]) else "")
            for cause, count in self.skipped.most_common()
        ]

    def lines(self) -> list[str]:
        """The notices, the counts and the skips, as lines to print."""
        counts = [f"read {self.read:,} records as {self.samples:,} samples"] if self.read else []
        return [*self.notices, *counts, *(f"skipped {cause}" for cause in self.skips())]

    def nothing_read(self) -> InputError:
        """Returns the error to raise for a file with no usable record, with the main causes."""
        causes = "; ".join(self.skips()[:4])
        return NothingRead("it holds no usable data" + (f". Skipped: {causes}" if causes else ""))


@contextmanager
def file_context(path: Path | str, diagnostics: Diagnostics | None) -> Iterator[Diagnostics]:
    """A context manager for reading a file, which prefixes any InputError with `path`.

    It yields `diagnostics`. If that is None it yields a new one, and logs its lines at the end.
    """
    own = diagnostics or Diagnostics()
    try:
        yield own
    except InputError as error:
        if str(error).startswith(str(path)):
            raise
        raise InputError(f"{path}: {error}") from None
    level = logging.WARNING if own.notices or own.skipped else logging.INFO
    for line in () if diagnostics else own.lines():
        logging.getLogger(__name__).log(level, "%s: %s", path, line)
