"""Checks a window's fuel, power, rpm and speed against each other, and drops the one at fault."""

import math

from twin.prior import Prior
from twin.ship import Ship
from twin.signals.window import Window

DEAD_SHARE = 0.05  # of what a meter should read
DISAGREEMENT = 1.7  # no working engine is this far from the usual SFOC
_LOADED = 0.1  # of MCR
_TURNING_RPM = 5.0
_MAKING_WAY = 0.5  # of the service speed


def check_speed_log(window: Window, ship: Ship) -> None:
    """Drops a log that reads about zero while the ship makes good more than any current gives."""
    stw_kn, sog_kn, rpm = map(window.means.get, ("stw_kn", "sog_kn", "shaft_rpm"))
    if stw_kn is None or sog_kn is None or (rpm is not None and abs(rpm) < _TURNING_RPM):
        return
    if sog_kn >= _MAKING_WAY * ship.service_speed_kn and abs(stw_kn) < DEAD_SHARE * sog_kn:
        window.drop("stw_kn", f"reads {stw_kn:.1f} kn at {sog_kn:.1f} kn over the ground")


def cross_check(window: Window, prior: Prior, fuel_per_kg: float) -> bool:
    """Drops a meter that the others contradict. False if it can't tell which is at fault."""
    means, ship = window.means, prior.ship
    fuel_kg_h, power_kw, rpm = map(means.get, ("fuel_kg_h", "shaft_power_kw", "shaft_rpm"))
    stopped = rpm is not None and abs(rpm) < _TURNING_RPM
    speed_ratio = (window.speed_kn or 0.0) / ship.service_speed_kn
    driven = speed_ratio >= _MAKING_WAY and not stopped
    by_speed_kw = 0.75 * ship.mcr_kw * speed_ratio**3
    loaded_kw = _LOADED * ship.mcr_kw

    if driven and power_kw is not None and abs(power_kw) < DEAD_SHARE * min(by_speed_kw, loaded_kw):
        if (fuel_kg_h is None and rpm) or (fuel_kg_h or 0.0) > prior.fuel_kg_h(loaded_kw):
            window.drop("shaft_power_kw", f"reads {power_kw:.0f} kW with the ship under way")
        return True
    if fuel_kg_h is None:
        return True
    if power_kw is None:
        if driven and fuel_kg_h < DEAD_SHARE * prior.fuel_kg_h(by_speed_kw):
            window.drop("fuel_kg_h", f"reads {fuel_kg_h:.0f} kg/h with the ship under way")
        return True
    if power_kw < loaded_kw:
        if stopped and window.steady_load and fuel_kg_h > prior.fuel_kg_h(loaded_kw):
            window.drop("fuel_kg_h", f"reads {fuel_kg_h:.0f} kg/h with the engine stopped")
        return True

    ratio = fuel_kg_h / fuel_per_kg / prior.fuel_kg_h(power_kw)
    if 1 / DISAGREEMENT < ratio < DISAGREEMENT or not window.steady_load:
        return True
    fault = f"disagrees with the rest: {fuel_kg_h:.0f} kg/h at {power_kw:.0f} kW"
    if ratio < DEAD_SHARE:
        window.drop("fuel_kg_h", f"reads {fuel_kg_h:.0f} kg/h at {power_kw:.0f} kW")
    elif not driven:
        window.faults["fuel_kg_h"] = fault
        return False
    elif abs(math.log(power_kw / by_speed_kw)) > abs(math.log(ratio * power_kw / by_speed_kw)):
        window.drop("shaft_power_kw", fault)
    else:
        window.drop("fuel_kg_h", fault)
    return True
