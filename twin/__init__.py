"""The digital twin of a ship, and the sea around her. The names in `__all__` are public."""

from typing import TYPE_CHECKING

from twin.exports import lazy_exports

if TYPE_CHECKING:
    from twin.errors import InputError
    from twin.learning.regressors import FuelRegressor, SfocRegressor
    from twin.sample import Sample
    from twin.sea.sea import Sea
    from twin.ship import Ship
    from twin.state import TwinState
    from twin.twin import Twin

__all__ = [
    "FuelRegressor",
    "InputError",
    "Sample",
    "Sea",
    "SfocRegressor",
    "Ship",
    "Twin",
    "TwinState",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "FuelRegressor": "learning.regressors",
        "InputError": "errors",
        "Sample": "sample",
        "Sea": "sea.sea",
        "SfocRegressor": "learning.regressors",
        "Ship": "ship",
        "Twin": "twin",
        "TwinState": "state",
    },
)
