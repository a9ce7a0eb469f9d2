"""A year's fuel and carbon, and that of its voyages, as CSV for an office."""

from stream.output.tables import csv_bytes
from twin.accounts import carbon
from twin.errors import InputError
from twin.state import Account, FuelUse
from twin.twin import Twin

_FIELDS = (
    *("origin", "destination", "since", "until", "coverage", "distance_nm"),
    *("fuel_t", "co2_t", "eu_ets_share", "eu_ets_t"),
)
_CII_FIELDS = ("attained", "required", "rating")


def _column(use: FuelUse) -> str:
    return f"{use.consumer}_{use.fuel}_t".lower() if use.consumer else "grade_not_recorded_t"


def _cells(account: Account) -> list[object]:
    values = (getattr(account, name) for name in _FIELDS)
    cells = [f"{v:%Y-%m-%dT%H:%M:%SZ}" if hasattr(v, "tzinfo") else v for v in values]
    return [*cells, *(getattr(account.cii, name, None) for name in _CII_FIELDS)]


def carbon_csv(twin: Twin, year: int | None = None) -> bytes:
    """A row for the year, and one for each voyage that lies at least partly in it.

    Args:
        year: By default, the newest.

    Raises:
        InputError: If the twin has no account of that year.
    """
    accounts = twin.accounts(year)
    if not accounts:
        raise InputError(f"the ship has no account of {year or 'any year'}")
    burned = [{_column(use): use.fuel_t for use in account.fuels} for account in accounts]
    fuels = list(dict.fromkeys(name for each in burned for name in each))
    rules = f"Rules of {carbon.rules().dated}, from secondary sources. Not verified"
    if len(accounts) == 1:
        rules += ". No voyage is known, so eu_ets_t leaves out all time at sea"
    identity = ["ship_id", "account", "year", "voyage_id"]
    header = [*identity, *_FIELDS, *(f"cii_{name}" for name in _CII_FIELDS), *fuels, "basis"]
    rows = (
        [
            *(twin.ship.id, "year" if account.year else "voyage", account.year, account.voyage_id),
            *_cells(account),
            *(tonnes.get(name, 0.0) for name in fuels),
            rules,
        ]
        for account, tonnes in zip(accounts, burned, strict=True)
    )
    return csv_bytes([header, *rows])
