"""The disk queue that every sample passes through. A sample leaves only once Kafka has it."""

import logging
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import msgspec

from stream.core.reply import Reply
from twin.errors import InputError
from twin.sample import Sample

log = logging.getLogger(__name__)

VERSION = 1
FILE_NAME = "spool.sqlite"
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE samples (id INTEGER PRIMARY KEY AUTOINCREMENT, ship_id TEXT, json BLOB);
    CREATE TABLE notes (name TEXT PRIMARY KEY, json BLOB);
    PRAGMA user_version = {VERSION};
    COMMIT;
"""
MAX_UNSENT_REPLIES = 200
_UNSENT, _LAST_REPLY = "unsent replies", "last reply"  # names of notes
_SHARE_DROPPED = 50  # one in so many, each time the spool is full


class Spool:
    """The gateway's disk queue of unsent samples: a SQLite file of at most `max_bytes`.

    Samples are kept as the bytes that are sent, so one sent twice is the same both times.
    Notes are small records that must change in step with the samples, like a file's offset.
    """

    def __init__(self, folder: Path, max_bytes: int) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._path = folder / FILE_NAME
        self._max_bytes = max_bytes
        with self._errors():
            self._db = sqlite3.connect(self._path, timeout=1)
            self._db.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = TRUNCATE;"
                "PRAGMA journal_size_limit = 0; PRAGMA synchronous = FULL; BEGIN EXCLUSIVE; COMMIT;"
            )
            if (version := self._number("PRAGMA user_version")) > VERSION:
                raise InputError(f"{self._path} is of version {version}, from a later Shiptwin")
            if not version:
                self._db.executescript(_SCHEMA)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            cause = "another gateway is using it" if "locked" in str(error) else error
            raise InputError(f"the spool {self._path} can't be used: {cause}") from None

    def _number(self, query: str) -> int:
        return self._db.execute(query).fetchone()[0] or 0

    def __len__(self) -> int:
        return self._number(
            "SELECT (SELECT max(id) FROM samples) - (SELECT min(id) FROM samples) + 1"
        )

    def _is_full(self) -> bool:
        pages = self._number("PRAGMA page_count") - self._number("PRAGMA freelist_count")
        return pages * self._number("PRAGMA page_size") > self._max_bytes

    def add(self, samples: Sequence[Sample], notes: Mapping[str, object] | None = None) -> None:
        """Stores samples and notes in one transaction. A full spool drops its oldest samples."""
        encode = msgspec.json.encode
        dropped = 0
        with self._errors(), self._db:
            for sample in samples:
                self._db.execute(
                    "INSERT INTO samples VALUES (NULL, ?, ?)", (sample.ship_id, encode(sample))
                )
                while self._is_full() and len(self):
                    dropped += self._db.execute(
                        "DELETE FROM samples WHERE id <= (SELECT min(id) FROM samples) + ?",
                        (len(self) // _SHARE_DROPPED,),
                    ).rowcount
            for name, note in (notes or {}).items():
                self._db.execute("REPLACE INTO notes VALUES (?, ?)", (name, encode(note)))
        if dropped:
            log.error("the spool is full, and its %d oldest samples were dropped", dropped)

    def note(self, name: str) -> bytes | None:
        """The JSON of a note, or None if there is none of that name."""
        row = self._db.execute("SELECT json FROM notes WHERE name = ?", (name,)).fetchone()
        return row and row[0]

    def unsent_replies(self) -> list[Reply]:
        """The bridge's answers that Kafka does not have yet, oldest first."""
        return msgspec.json.decode(self.note(_UNSENT) or b"[]", type=list[Reply])

    def last_reply(self) -> Reply | None:
        """The bridge's newest answer, sent or not. None if there has been none."""
        return msgspec.json.decode(self.note(_LAST_REPLY) or b"null", type=Reply | None)

    def add_reply(self, reply: Reply) -> None:
        """Queues an answer. Unlike a sample it is never dropped, so too many raise `InputError`."""
        if len(unsent := self.unsent_replies()) >= MAX_UNSENT_REPLIES:
            raise InputError(f"{len(unsent)} answers are already waiting for the link")
        self.add((), {_UNSENT: [*unsent, reply], _LAST_REPLY: reply})

    def remove_oldest_reply(self) -> None:
        """Drops the oldest unsent answer, once Kafka has it."""
        self.add((), {_UNSENT: self.unsent_replies()[1:]})

    def oldest(self, most_bytes: int) -> tuple[int, str, list[bytes]]:
        """The next batch to send: its last sample's id, its ship's id, and each sample's JSON."""
        last, ship_id = 0, ""
        batch: list[bytes] = []
        with self._errors():
            for number, own_ship, sample in self._db.execute("SELECT * FROM samples ORDER BY id"):
                most_bytes -= len(sample)
                if batch and (most_bytes < 0 or own_ship != ship_id):
                    break
                last, ship_id = number, own_ship
                batch.append(sample)
        return last, ship_id, batch

    def remove(self, last: int) -> None:
        """Deletes the samples up to and including the id `last`."""
        with self._errors(), self._db:
            self._db.execute("DELETE FROM samples WHERE id <= ?", (last,))

    def close(self) -> None:
        """Closes the file, and so releases its lock."""
        self._db.close()
