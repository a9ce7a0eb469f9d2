"""Voyage planning and model-predictive control. The names in `__all__` are public."""

from typing import TYPE_CHECKING

from twin.exports import lazy_exports

if TYPE_CHECKING:
    from control.advice import Advice
    from control.controller import Controller, quote
    from control.order import Order, Position, Prices

__all__ = ["Advice", "Controller", "Order", "Position", "Prices", "quote"]

__getattr__ = lazy_exports(
    __name__,
    {
        "Advice": "advice",
        "Controller": "controller",
        "Order": "order",
        "Position": "order",
        "Prices": "order",
        "quote": "controller",
    },
)
