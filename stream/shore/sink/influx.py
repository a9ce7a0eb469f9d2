"""The settings of the connection to InfluxDB."""

from dataclasses import dataclass, field
from urllib.parse import urlsplit

from twin.errors import InputError


@dataclass(frozen=True)
class InfluxSettings:
    """An InfluxDB 2 server and the bucket to write to. Raises InputError if malformed."""

    url: str
    org: str = "shiptwin"
    bucket: str = "shiptwin"
    token: str = field(default="", repr=False)
    ca_file: str | None = None

    def __post_init__(self) -> None:
        try:
            parts = urlsplit(self.url)
            sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            sound = False
        if not sound or "@" in parts.netloc:
            raise InputError("InfluxDB's address must be like http://127.0.0.1:8086, with no login")
        if not (self.org and self.bucket):
            raise InputError("InfluxDB's organization and bucket can't be empty")
        if not (self.token.isascii() and self.token.isprintable()):
            raise InputError("InfluxDB's token must be one line of ASCII")
