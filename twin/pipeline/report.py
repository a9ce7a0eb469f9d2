"""Builds the published `TwinState` from a twin's memory."""

from twin.learning import curves
from twin.learning.learner import ExpectedFuel
from twin.learning.observation import Observation
from twin.learning.operating_point import TabulatedPrior
from twin.pipeline.memory import Assessment, Memory
from twin.state import Estimates, FuelSplit, Means, PredictionError, TwinState
from twin.units import HOUR_S, utc

REVIEW_EVERY_S = 2 * HOUR_S
_NEW_DRAUGHT, _NEW_UPDATES = 0.05, 0.4  # changes that can't wait so long
_SHOWN = (
    "sog_kn",
    "stw_kn",
    "heading_deg",
    "shaft_power_kw",
    "shaft_rpm",
    "fuel_kg_h",
    "aux_fuel_kg_h",
    "draught_m",
)


def review(memory: Memory, physics: TabulatedPrior, observation: Observation) -> bool:
    """Recomputes the curves and the condition if they may have changed. True if it did."""
    prior, learner, condition, last = (
        physics.prior,
        memory.learner,
        memory.condition,
        memory.assessment,
    )
    draught_m = memory.sailing_draught_m
    updates = learner.hull.law.updates + learner.engine.law.updates
    if last is not None and abs(draught_m / last.draught_m - 1) < _NEW_DRAUGHT:
        recent = abs(observation.time_s - last.time_s) < REVIEW_EVERY_S
        if updates <= last.updates * (1 + _NEW_UPDATES * recent):
            return False
    condition.review(prior, learner)
    memory.assessment = Assessment(
        observation.time_s,
        draught_m,
        updates,
        curves.sfoc_curve(physics, learner, observation.fuel_per_kg),
        curves.speed_power_curve(physics, learner, draught_m),
        condition.of_hull(prior, learner),
        condition.of_engine(prior, learner, observation.fuel_per_kg),
    )
    return True


def report(
    memory: Memory,
    physics: TabulatedPrior,
    as_of_s: float,
    observation: Observation,
    expected: ExpectedFuel,
    shares: tuple[float, ...],
    estimates: Estimates | None,
) -> TwinState:
    """The state to publish for the window that ends at `as_of_s`."""
    ship, prior, learner, ledger = memory.ship, physics.prior, memory.learner, memory.books.ledger
    position, total, scores = memory.track.trusted, ledger.total, learner.scores
    year, last_year = ledger.year_accounts(ship, observation.time_s)
    voyage, last_voyage = ledger.voyage_accounts(ship)
    assessment, plant = memory.assessment, memory.plants.model
    assert assessment is not None
    return TwinState(
        ship_id=ship.id,
        as_of=utc(as_of_s),
        samples=memory.samples,
        fuel_used_t=max(round(total.fuel_t, 6), 0.0) + 0.0 if total else 0.0,
        coverage=round(total.coverage, 4) if total else 0.0,
        fuel=ledger.fuels[-1][1],
        lat=position.lat if position else None,
        lon=position.lon if position else None,
        window=_means(observation, expected, ship.mcr_kw),
        sfoc_curve=assessment.sfoc_curve,
        speed_power_curve=assessment.speed_power_curve,
        hull=assessment.hull,
        engine=assessment.engine,
        prediction_error=PredictionError(
            scores.fuel_from_speed.error_pct,
            scores.fuel_from_power.error_pct,
            scores.power_from_speed.error_pct,
        ),
        fuel_split_kg_h=_split(observation, shares),
        voyage=voyage,
        last_voyage=last_voyage,
        year=year,
        last_year=last_year,
        alerts=tuple(memory.alerts.raised),
        notes=prior.notes + plant.notes() + ledger.notes(ship),
        estimates=estimates,
        **plant.state_fields(prior, observation),
    )


def _means(observation: Observation, expected: ExpectedFuel, mcr_kw: float) -> Means:
    means, weather = observation.window.means, observation.weather
    figures = {name: means.get(name) for name in _SHOWN}
    fuel_kg_h, power_kw = figures["fuel_kg_h"], figures["shaft_power_kw"]
    if fuel_kg_h and power_kw and power_kw > 0.05 * mcr_kw:
        figures["sfoc_g_kwh"] = 1000 * fuel_kg_h / power_kw
    if weather.known:
        figures["wind_speed_ms"], figures["wind_from_deg"] = weather.wind_ms, weather.wind_from_deg
        figures["wave_height_m"] = weather.wave_height_m
    figures["fuel_from_speed_kg_h"] = expected.from_speed
    figures["fuel_from_power_kg_h"] = expected.from_power
    figures["fuel_from_rpm_kg_h"] = expected.from_rpm
    rounded = {name: value and round(value * 100) / 100 for name, value in figures.items()}
    return Means(steady=bool(means) and observation.steady, **rounded)


def _split(observation: Observation, shares: tuple[float, ...]) -> FuelSplit | None:
    means = observation.window.means
    if "fuel_kg_h" not in means:
        return None
    parts = [means["fuel_kg_h"] * share for share in shares]
    others_kg_h = means.get("aux_fuel_kg_h", 0.0) + means.get("boiler_fuel_kg_h", 0.0)
    parts += [others_kg_h, means["fuel_kg_h"] - sum(parts)]
    return FuelSplit(*[round(part * 100) / 100 for part in parts])
