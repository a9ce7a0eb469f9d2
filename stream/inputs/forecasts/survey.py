"""Reads a set of forecast files, and accounts for everything in them."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from stream.inputs.forecasts.assembly import assemble, choose
from stream.inputs.forecasts.container import Format, plain_files
from stream.inputs.forecasts.selection import EVERYTHING, Selection
from stream.inputs.forecasts.slab import Contents, Slab
from twin.errors import InputError
from twin.sea.field import Cycle

_PARTNERS = {
    "u_ms": "northward component",
    "v_ms": "eastward component",
    "speed_ms": "direction",
    "to_deg": "speed",
}


class ForecastFileError(InputError):
    """An error in one forecast file, whose `path` it holds."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"{path}: {cause}")
        self.path = path


@dataclass(frozen=True)
class Survey:
    """The cycles in some files, and an account of what was left out."""

    cycles: list[Cycle]
    ignored: dict[str, str]  # name: why, or "" if simply not needed
    notes: list[str]
    complaints: list[str]  # one for each file that gave nothing, or only half of a vector
    unpaired: set[Path]  # files with half of a vector, whose other half may be in one to come


def survey(
    paths: Iterable[Path | str], allow_empty: bool = False, selection: Selection = EVERYTHING
) -> Survey:
    """Reads forecast files into cycles, with an account of what was left out.

    Raises `InputError` for a bad file, or if nothing is usable and `allow_empty` is false.
    """
    with ExitStack() as stack:
        files = {path: _read(path, stack) for path in map(Path, paths)}
        steps, halves = choose([slab for contents in files.values() for slab in contents.slabs])
        cycles = assemble(steps, selection)
    used = {(s.path, s.name) for step in steps for s in (step.slab, step.direction) if s}
    complaints = []
    for path, contents in files.items():
        for slab in contents.slabs:
            if (path, slab.name) not in used:
                contents.ignored.setdefault(slab.name, "the files hold a better form of it")
        lacking = {slab.name: _lack(slab) for slab in halves if slab.path == path}
        contents.ignored |= lacking
        if not any((path, slab.name) in used for slab in contents.slabs):
            complaints.append(
                f"{path}: it lacks 10 m wind, waves and surface current. It holds only: "
                f"{listed(contents.ignored) or 'coordinates'}"
            )
        elif lacking:
            complaints.append(f"{path}: some steps are left out: {listed(lacking)}")
    if not cycles and not complaints:
        names = ", ".join(map(str, files))
        where = "" if selection == EVERYTHING else " in the chosen area and steps"
        complaints.append(
            f"{names}: every value is missing{where}" if files else "no forecast file given"
        )
    if not cycles and not allow_empty:
        raise InputError("\n".join(complaints))
    return Survey(
        cycles,
        {name: why for contents in files.values() for name, why in contents.ignored.items()},
        sorted({note for contents in files.values() for note in contents.notes}),
        complaints,
        {slab.path for slab in halves},
    )


def listed(ignored: dict[str, str]) -> str:
    """The names of ignored fields as one line of text, each with its reason."""
    return ", ".join(f"{name} ({why})" if why else name for name, why in ignored.items())


def _lack(slab: Slab) -> str:
    flow, _, part = slab.parameter.quantity.partition("_")
    return f"lacks the {flow}'s {_PARTNERS[part]}"


@contextmanager
def _blaming(path: Path, faults: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise ForecastFileError(path, str(error)) from None
    except faults as error:
        cause = str(error).strip().partition("\n")[0][:200]
        raise ForecastFileError(path, f"it is truncated or damaged ({cause})") from None
    except OSError as error:
        raise ForecastFileError(path, error.strerror or str(error)) from None


def _read(path: Path, stack: ExitStack) -> Contents:
    with _blaming(path):
        members = stack.enter_context(plain_files(path))
    whole = Contents()
    for plain, form in members:
        part = _read_plain(plain, form, path, stack)
        whole.slabs += part.slabs
        whole.ignored |= part.ignored
        whole.notes |= part.notes
    return whole


def _read_plain(plain: Path, form: Format, path: Path, stack: ExitStack) -> Contents:
    faults: tuple[type[Exception], ...]
    if form == "GRIB":
        from stream.inputs.forecasts import grib

        faults, read = grib.FAULTS, partial(grib.read_grib, plain, path)
    else:
        from stream.inputs.forecasts import netcdf

        faults, read = netcdf.FAULTS, partial(netcdf.read_netcdf, plain, path, stack)
    with _blaming(path, faults):
        contents = read()

    def load(slab: Slab) -> NDArray[Any]:
        with _blaming(path, faults):
            return slab.load()

    contents.slabs = [replace(slab, load=partial(load, slab)) for slab in contents.slabs]
    return contents
