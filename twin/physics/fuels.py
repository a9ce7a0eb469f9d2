"""Marine fuels, under the names that ships use for them."""

from typing import NamedTuple

from twin.errors import InputError


class Fuel(NamedTuple):
    """A grade of fuel, with its carbon factor and its energy."""

    name: str
    co2_t_per_t: float
    energy_mj_kg: float  # lower calorific value


# Carbon factors and calorific values of the IMO's EEDI guidelines, MEPC.364(79). Low-sulphur
# residual blends have no row there, and are counted as the grade that they are usually sold as.
_GRADES = {
    (3.114, 40.2): ("HFO", "HSFO", "IFO", "IFO180", "IFO380", "LSHFO", "LSFO", "VLSFO"),
    (3.151, 41.2): ("LFO", "ULSFO"),
    (3.206, 42.7): ("MDO", "MGO", "LSMDO", "LSMGO", "DIESEL", "GASOIL"),
    (3.000, 46.3): ("PROPANE", "LPG"),
    (3.030, 45.7): ("BUTANE",),
    (2.927, 46.4): ("ETHANE",),
    (2.750, 48.0): ("LNG",),
    (1.375, 19.9): ("METHANOL",),
    (1.913, 26.8): ("ETHANOL",),
}
FUELS = {name: Fuel(name, *figures) for figures, names in _GRADES.items() for name in names}


def fuel_named(name: str) -> Fuel:
    """The fuel called `name`, in any letter case and with or without spaces."""
    fuel = FUELS.get("".join(filter(str.isalnum, name)).upper())
    if fuel is None:
        raise InputError(f"unknown fuel {name[:40]!r}: use one of {', '.join(FUELS)}")
    return fuel
