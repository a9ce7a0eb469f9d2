"""What the advice adds for some ships: a ferry's split, a hybrid's mode, or that it is a guess."""

from msgspec.structs import replace

from control.advice import Advice
from control.report.reasons import NOTABLE_SAVING
from control.request import Request
from twin.performance import Modes, Splits
from twin.sample import Mode

# Starting or stopping the main engines must save this share of the fuel for propulsion, which is
# about the error of the two modes' learned curves.
WORTH_A_SWITCH = 0.03
# The motors are taken up only with this much of their range to spare, a power meter's error, so
# that they can be kept.
MOTOR_RESERVE = 0.03
ESTIMATED = (
    "Power and fuel are estimates from the ship file: the ship reports neither, so go by the speed."
)


def completed(advice: Advice, request: Request) -> Advice:
    """The advice with a ferry's power split, a hybrid's mode or an AIS-only caveat added."""
    performance, power_kw, said = request.performance, advice.power_kw, []
    if isinstance(splits := performance.choice, Splits):
        plant = request.ship.propulsion
        end_kw = plant.max_end_power_kw if plant else None
        best = within_ends(splits.best, power_kw, end_kw)
        trial = None if splits.trial is None else within_ends(splits.trial, power_kw, end_kw)
        advice = replace(
            advice, stern_share=best, trial_stern_share=None if trial == best else trial
        )
        said.append(_split_reason(splits, best))
    elif isinstance(modes := performance.choice, Modes) and power_kw is not None:
        held = (request.previous and request.previous.advised_mode) or modes.in_use
        mode = mode_for(modes, power_kw, held)
        advice = replace(advice, mode=mode)
        said.append(_mode_reason(modes, power_kw, mode))
    if performance.estimated:
        advice = replace(advice, estimated=True)
        said.append(ESTIMATED)
    return replace(advice, reasons=(*advice.reasons, *said)) if said and power_kw else advice


def within_ends(share: float, power_kw: float | None, end_kw: float | None) -> float:
    """A ferry's stern share of the power, clipped so that neither end is overloaded."""
    if not (power_kw and end_kw):
        return share
    most = max(int(100 * end_kw / power_kw), 50)
    return min(max(share, (100 - most) / 100), most / 100)


def mode_for(modes: Modes, power_kw: float, held: Mode | None) -> Mode:
    """The hybrid mode that burns less at this power. The `held` one stays unless a switch pays."""
    reserve = MOTOR_RESERVE if held == "mechanical" and modes.in_use != "electric" else 0.0
    if power_kw > (1 - reserve) * modes.limit_kw:
        return "mechanical"
    saving = _electric_saving(modes, power_kw)
    if held and abs(saving) < WORTH_A_SWITCH:
        return held
    return "electric" if saving > 0 else "mechanical"


def _electric_saving(modes: Modes, power_kw: float) -> float:
    """As a share of the dearer mode's fuel."""
    engines, motors = modes.fuel_kg_h("mechanical", power_kw), modes.fuel_kg_h("electric", power_kw)
    return (engines - motors) / max(engines, motors, 1e-9)


def _mode_reason(modes: Modes, power_kw: float, mode: Mode) -> str:
    if mode == "mechanical" and power_kw > (1 - MOTOR_RESERVE) * modes.limit_kw:
        return f"Mechanical mode: the motors give {modes.limit_kw:,.0f} kW at most."
    saving = _electric_saving(modes, power_kw) * (1 if mode == "electric" else -1)
    if saving < WORTH_A_SWITCH:
        return f"{mode.capitalize()} mode: the two burn much the same at this power."
    return f"{mode.capitalize()} mode burns {saving:.0%} less for propulsion at this power."


def _split_reason(splits: Splits, share: float) -> str:
    order = f"Give the trailing end {share:.0%} of the power"
    if share != splits.best:
        return f"{order}: at {splits.best:.0%}, the best split known, one end would be overloaded."
    if splits.saving is None:
        return f"{order}. No other split has been sailed yet."
    if splits.saving < NOTABLE_SAVING:
        return f"{order}: that is the best split known."
    return f"{order}: that burns {splits.saving:.0%} less than the splits lately sailed."
