"""How one worker runs."""

from dataclasses import dataclass, field
from pathlib import Path

from stream.bus.topics import DEFAULT_PARTITIONS
from stream.core.limits import Settings


@dataclass(frozen=True)
class WorkerOptions:
    """The flags of `shiptwin serve`."""

    data: Path
    host: str = "127.0.0.1"
    port: int = 8081
    settings: Settings = field(default_factory=Settings)
    partitions: int = DEFAULT_PARTITIONS
    solvers: int = 2
    solve_timeout_s: float = 30.0
    checkpoint_interval_s: float = 120.0
    bathymetry: Path | None = None
