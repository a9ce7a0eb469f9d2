"""When a ship should be cleaned: her fouling, its trend and cost, and what maintenance did."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple, replace

from twin.accounts.condition import Level, percent
from twin.accounts.hull_history import DAY, KEPT_FIRST, LOG_POWER, HullHistory
from twin.accounts.hull_trend import HullTrend
from twin.errors import InputError
from twin.learning.operating_point import TabulatedPrior
from twin.performance import Performance
from twin.sample import Event
from twin.state import Range
from twin.stats.dataset import day_of, time_of
from twin.units import Floats, utc

REFERENCE_DAYS = 90  # ISO 19030 takes the first three months
LEAST_REFERENCE_ROWS = 20  # days under way: with fewer, the reference period runs on
LEAST_ROWS = 5  # days under way, on each side of anything that is compared
NEAR_DAYS = 120  # from an event, within which those days must lie: a docking takes weeks
_RECENT_ROWS = 30  # that give the power at which she is now sailed
_TREND_DAYS = (60, 365)  # the shortest and the longest time that a trend is taken over
_MONTH_DAYS = 30
_WORTHWHILE_PCT = 3.0  # of the power: about what a polishing is bought for
_NAMES = {"hull_cleaned": "cleaning", "propeller_polished": "polishing"}


class Maintenance(Struct, frozen=True):
    """A reported event, and the change in power for a speed that followed, with its 90% band.

    The figures are None where the log can't tell, and for an engine's overhaul.
    """

    time: datetime
    event: Event
    power_change_pct: float | None = None
    low_pct: float | None = None
    high_pct: float | None = None
    includes: tuple[Event, ...] = ()  # other work, too near in time to be told apart from this
    measured_with: datetime | None = None  # the event whose figures include this one


class HullReport(Struct, frozen=True, kw_only=True):
    """The state of hull and propeller together. A figure that the data can't support is None."""

    days: int  # under way, that it rests on
    reference_from: datetime | None = None
    reference_until: datetime | None = None
    power_change_pct: Range | None = None  # for a speed: now, against the reference period
    trend_pct_month: Range | None = None  # in 30 days, apart from cleanings and polishings
    # The last measured cleaning. With none, the next three are against the reference period.
    cleaned: datetime | None = None
    fouling_pct: Range | None = None  # the extra power for a speed since then
    extra_fuel_t_day: Range | None = None  # at sea, at the power lately used
    cost_per_day: Range | None = None
    payback_days: float | None = None  # at sea, of a cleaning that removes that fouling
    maintenance: tuple[Maintenance, ...] = ()
    verdict: tuple[str, ...] = ()  # all this in sentences


def hull_report(
    physics: TabulatedPrior,
    history: HullHistory,
    performance: Performance,
    fuel_per_t: float | None,
    cleaning_cost: float | None,
) -> HullReport:
    """The result of `Twin.hull_report`, which describes the prices."""
    for name, price in (("fuel price", fuel_per_t), ("cleaning's cost", cleaning_cost)):
        if price is not None and not 0 < price < math.inf:
            raise InputError(f"the {name} must be above zero, not {price:g}")
    rows = history.table().astype(float)
    steps = [(day_of(time_s), event) for time_s, event in history.events if event in _NAMES]
    for day, _ in steps:  # a day that holds an event is neither before it nor after
        rows = rows[abs(rows[:, DAY] - day + 0.25) > 0.5]
    days = rows[:, DAY]
    if len(days) < 2 * LEAST_ROWS:
        events = tuple(Maintenance(utc(time_s), event) for time_s, event in history.events)
        return HullReport(days=len(days), maintenance=events, verdict=(_too_short(len(days)),))

    trend = HullTrend(physics, rows, steps)
    maintenance = tuple(_measure(trend, days, history.events))
    effects = [_effect_in_words(each) for each in maintenance if each.event in _NAMES]
    reference = _reference(days)
    if len(days) < len(reference) + LEAST_ROWS:
        verdict = (_too_short(len(days)), *effects)
        return HullReport(days=len(days), maintenance=maintenance, verdict=verdict)

    now, (since, until) = days[-1:], (utc(time_of(day)) for day in reference[[0, -1]])
    change = _pct(trend.change(reference, now))
    verdict_lines = [_change_in_words(change, since, until)]
    cleanings = [e.time for e in maintenance if e.event == "hull_cleaned"]
    cleaned = max(
        (t for t in cleanings if _around(days, t.timestamp())[1] >= LEAST_ROWS), default=None
    )
    clean_days = days[days > day_of(cleaned.timestamp())][:1] if cleaned else reference
    growth = _growth(trend, days, clean_days[0])
    if growth:
        verdict_lines.append(f"Between cleanings, that power changes by {_signed(growth)} a month.")
    fouling = trend.change(clean_days, now)
    power_kw = math.exp(np.median(rows[-_RECENT_ROWS:, LOG_POWER]))
    fuel_kg_h = performance.fuel_kg_h(power_kw * np.exp(-np.array([0, *_edges(fouling)])))
    extra_t = 24 * (fuel_kg_h[0] - fuel_kg_h[1:]) / 1000
    unmeasured = bool(cleanings) and cleanings[-1] != cleaned
    pays = fouling.low > 0 and not unmeasured
    payback_days = None
    if pays and fuel_per_t and cleaning_cost:
        payback_days = round(cleaning_cost / (fuel_per_t * float(extra_t[0])), 1)
    report = HullReport(
        days=len(days),
        reference_from=since,
        reference_until=until,
        power_change_pct=change,
        trend_pct_month=growth,
        cleaned=cleaned,
        fouling_pct=_pct(fouling),
        extra_fuel_t_day=Range(*extra_t.round(2).tolist()),
        cost_per_day=Range(*(fuel_per_t * extra_t).round().tolist()) if fuel_per_t else None,
        payback_days=payback_days,
        maintenance=maintenance,
    )
    if unmeasured:
        cost = "She was cleaned too lately for the log to tell how clean she is now."
    else:
        cost = _cost_in_words(report, pays)
    return replace(report, verdict=(*verdict_lines, cost, *effects))


def _reference(days: Floats) -> Floats:
    """The days of the reference period, which no later data changes."""
    within = int(np.searchsorted(days, days[0] + REFERENCE_DAYS))
    return days[: min(max(within, LEAST_REFERENCE_ROWS), KEPT_FIRST)]


def _around(days: Floats, time_s: float) -> tuple[int, int]:
    """How many days under way lie shortly before this time, and shortly after."""
    first, middle, last = np.searchsorted(days, day_of(time_s) + NEAR_DAYS * np.arange(-1, 2))
    return int(middle - first), int(last - middle)


def _measure(
    trend: HullTrend, days: Floats, events: Sequence[tuple[float, Event]]
) -> Iterator[Maintenance]:
    """Events with too few days between them are measured as one, under the largest job."""
    groups: list[list[tuple[float, Event]]] = []
    for time_s, event in (each for each in events if each[1] in _NAMES):
        since = day_of(groups[-1][-1][0]) if groups else -math.inf
        if not groups or ((days > since) & (days < day_of(time_s))).sum() >= LEAST_ROWS:
            groups.append([])
        groups[-1].append((time_s, event))
    measured: dict[tuple[float, Event], tuple] = {}
    for group in groups:
        first_s, last_s = group[0][0], group[-1][0]
        if min(_around(days, first_s)[0], _around(days, last_s)[1]) >= LEAST_ROWS:
            main = max(group, key=lambda each: (each[1] == "hull_cleaned", each[0]))
            before, after = np.array([[day_of(first_s) - 1e-3], [day_of(last_s) + 1e-3]])
            others = tuple(each[1] for each in group if each != main)
            measured |= dict.fromkeys(group, (None, None, None, (), utc(main[0])))
            measured[main] = (*astuple(_pct(trend.change(before, after))), others)
    for time_s, event in events:
        yield Maintenance(utc(time_s), event, *measured.get((time_s, event), ()))


def _growth(trend: HullTrend, days: Floats, clean_day: float) -> Range | None:
    """The level's change in a month, since she was clean or over the last year."""
    span = min(days[-1] - clean_day, _TREND_DAYS[1])
    if span < _TREND_DAYS[0]:
        return None
    mean, sigma = trend.change(days[-1:] - span, days[-1:], steps=False)
    return _pct(Level(mean * _MONTH_DAYS / span, sigma * _MONTH_DAYS / span))


def _edges(level: Level) -> tuple[float, float, float]:
    return level.mean, level.low, level.high


def _pct(level: Level) -> Range:
    return Range(*map(percent, _edges(level)))


def _signed(pct: Range) -> str:
    return f"{pct.estimate:+.1f}% ({pct.low:+.1f} to {pct.high:+.1f})"


def _change_in_words(pct: Range, since: datetime, until: datetime) -> str:
    period = f"the reference period, {since:%Y-%m-%d} to {until:%Y-%m-%d}"
    if pct.low <= 0 <= pct.high:
        text = f"The log shows no sure change in the power for a speed since {period}: "
        text += _signed(pct)
    else:
        more = "more" if pct.estimate > 0 else "less"
        text = f"A speed takes {abs(pct.estimate):.1f}% {more} power "
        text += f"({pct.low:+.1f} to {pct.high:+.1f}) than in {period}"
    return f"{text}. Whether she was clean then, the log can't tell."


def _too_short(days: int) -> str:
    return (
        f"The log can't tell the state of the hull yet. It has {days} days under way with speed "
        f"and power or fuel. The reference period takes the first {REFERENCE_DAYS} days, with at "
        f"least {LEAST_REFERENCE_ROWS} under way, and {LEAST_ROWS} more must follow."
    )


def _effect_in_words(work: Maintenance) -> str:
    name = f"The {_NAMES[work.event]} of {work.time:%Y-%m-%d}"
    if work.measured_with:
        return f"{name} is measured together with the work of {work.measured_with:%Y-%m-%d}."
    if work.power_change_pct is None or work.low_pct is None or work.high_pct is None:
        return f"{name} can't be measured: too few days under way lie on one side of it."
    if work.includes:
        name += f", with the {' and '.join(_NAMES[each] for each in work.includes)} near it,"
    figure = _signed(Range(work.power_change_pct, work.low_pct, work.high_pct))
    if work.low_pct > 0:
        return (
            f"{name} was followed by a rise in the power for a speed: {figure}. A meter or her "
            "trade may have changed then, so the log can't tell what the work itself did."
        )
    if work.high_pct < 0:
        return f"{name} changed the power for a speed by {figure}."
    text = f"{name} had no effect that the log can show: {figure}."
    if work.low_pct < -_WORTHWHILE_PCT:
        text += f" It can't tell a saving of up to {-work.low_pct:.0f}% from none."
    return text


def _cost_in_words(report: HullReport, pays: bool) -> str:
    assert report.fouling_pct and report.extra_fuel_t_day
    since = f"the cleaning of {report.cleaned:%Y-%m-%d}" if report.cleaned else "that period"
    if not pays:
        return f"The log shows no sure fouling since {since}: {_signed(report.fouling_pct)}."
    text = (
        f"Fouling since {since} adds {_signed(report.fouling_pct)} to the power, and "
        f"{report.extra_fuel_t_day.estimate:.1f} t of fuel to a day at sea"
    )
    if report.cost_per_day:
        text += f", which costs {report.cost_per_day.estimate:,.0f}"
    if report.payback_days is not None:
        text += f". A cleaning that removes it pays back in {report.payback_days:.0f} days at sea"
    return text + "."
