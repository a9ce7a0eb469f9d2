"""Puts what a twin remembers into the state that it publishes."""

from twin.learning import curves
from twin.learning.learner import Expected
from twin.learning.observation import Lesson
from twin.learning.operating_point import Physics
from twin.pipeline.memory import Findings, Memory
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


def review(memory: Memory, physics: Physics, lesson: Lesson) -> bool:
    """Works out the curves and the condition anew, if they may have moved, and says if it did."""
    prior, learner, condition, last = (
        physics.prior,
        memory.learner,
        memory.condition,
        memory.findings,
    )
    draught_m = memory.sailing_draught_m
    updates = learner.hull.law.updates + learner.engine.law.updates
    if last is not None and abs(draught_m / last.draught_m - 1) < _NEW_DRAUGHT:
        recent = abs(lesson.time_s - last.time_s) < REVIEW_EVERY_S
        if updates <= last.updates * (1 + _NEW_UPDATES * recent):
            return False
    condition.review(prior, learner)
    memory.findings = Findings(
        lesson.time_s,
        draught_m,
        updates,
        curves.sfoc_curve(physics, learner, lesson.fuel_per_kg),
        curves.speed_power_curve(physics, learner, draught_m),
        condition.of_hull(prior, learner),
        condition.of_engine(prior, learner, lesson.fuel_per_kg),
    )
    return True


def report(
    memory: Memory,
    physics: Physics,
    as_of_s: float,
    lesson: Lesson,
    expected: Expected,
    shares: tuple[float, ...],
    estimates: Estimates | None,
) -> TwinState:
    ship, prior, learner, ledger = memory.ship, physics.prior, memory.learner, memory.ledger
    position, total, scores = memory.track.trusted, ledger.total, learner.scores
    year, last_year = ledger.year_accounts(ship, lesson.time_s)
    voyage, last_voyage = ledger.voyage_accounts(ship)
    findings, kinds, plant = memory.findings, memory.kinds, ship.propulsion
    assert findings is not None
    return TwinState(
        ship_id=ship.id,
        as_of=utc(as_of_s),
        samples=memory.samples,
        fuel_used_t=round(total.fuel_t, 6) if total else 0.0,
        coverage=round(total.coverage, 4) if total else 0.0,
        fuel=ledger.fuels[-1][1],
        lat=position.lat if position else None,
        lon=position.lon if position else None,
        window=_means(lesson, expected, ship.mcr_kw),
        sfoc_curve=findings.sfoc_curve,
        speed_power_curve=findings.speed_power_curve,
        hull=findings.hull,
        engine=findings.engine,
        prediction_error=PredictionError(
            scores.fuel_from_speed.error_pct,
            scores.fuel_from_power.error_pct,
            scores.power_from_speed.error_pct,
        ),
        fuel_split_kg_h=_split(lesson, shares),
        voyage=voyage,
        last_voyage=last_voyage,
        year=year,
        last_year=last_year,
        alerts=tuple(memory.alerts.raised),
        notes=prior.notes + kinds.notes,
        ferry=kinds.ferry.state(plant, lesson) if kinds.ferry and plant else None,
        hybrid=kinds.hybrid.state(prior, lesson) if kinds.hybrid else None,
        estimates=estimates,
    )


def _means(lesson: Lesson, expected: Expected, mcr_kw: float) -> Means:
    means, weather = lesson.window.means, lesson.weather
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
    return Means(steady=bool(means) and lesson.steady, **rounded)


def _split(lesson: Lesson, shares: tuple[float, ...]) -> FuelSplit | None:
    means = lesson.window.means
    if "fuel_kg_h" not in means:
        return None
    parts = [means["fuel_kg_h"] * share for share in shares]
    parts += [means.get("aux_fuel_kg_h", 0.0), means["fuel_kg_h"] - sum(parts)]
    return FuelSplit(*[round(part * 100) / 100 for part in parts])
