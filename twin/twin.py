"""One ship's twin: samples in, states and alerts out, and a `Performance` for the controller."""

import dataclasses
import math
import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Self

from twin.accounts.meter import Meter
from twin.accounts.speed_table import TABLE_DAYS, SpeedRow, speed_table
from twin.learning import planning
from twin.learning.observation import Observation
from twin.learning.operating_point import TabulatedPrior
from twin.learning.predictor import Predictor
from twin.learning.transfer import carry_over
from twin.learning.trees import Refit, Trees
from twin.performance import Performance
from twin.pipeline.files import read_twin_file, write_twin_file
from twin.pipeline.memory import Memory
from twin.pipeline.samples import SamplePipeline
from twin.pipeline.windows import Reports
from twin.plants.plants import METERS
from twin.prior import Prior
from twin.sample import Fix, Sample
from twin.sea.sea import Sea
from twin.ship import Ship
from twin.signals.gauges import sensor_limits
from twin.signals.track import Track
from twin.state import WINDOW_S, Account, Cii, TwinState
from twin.stats.dataset import FitJob, Fitted
from twin.units import DAY_S, HOUR_S

if TYPE_CHECKING:
    import pandas as pd

    from twin.accounts.hull_report import HullReport

__all__ = ["Fitted", "Refit", "Reports", "SlowWork", "Trees", "Twin"]

SlowWork = Refit | FitJob
PortFinder = Callable[[float, float], str | None]
_NO_SEA = Sea()
_FIX_READINGS_S = HOUR_S  # older readings say nothing of how the ship is being sailed


class Twin:
    """The digital twin of one ship: it learns from her samples, keeps her accounts and predicts.

    It runs on the time in the samples, so the same calls always give the same results.

    The manual's Python page lists its public methods. The others are the service's own.
    """

    def __init__(self, ship: Ship, max_age_s: float = 7 * DAY_S) -> None:
        """Starts from the ship file alone. Samples up to `max_age_s` late still count."""
        prior = Prior(ship)
        self._start(Memory.of(prior, max_age_s), prior)

    def _start(self, memory: Memory, prior: Prior) -> None:
        self._memory, self._physics = memory, TabulatedPrior(prior)
        self._samples = SamplePipeline(memory, self._physics)

    def snapshot(self) -> bytes:
        """The whole state as bytes, for `restore`."""
        return self._memory.encode()

    @classmethod
    def restore(cls, stored: bytes) -> Self:
        """The twin that `snapshot` stored, in this release or an earlier one.

        Raises `InputError` if the bytes are damaged or of a later format.
        """
        twin, memory = cls.__new__(cls), Memory.decode(stored)
        twin._start(memory, Prior(memory.ship))
        return twin

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the whole twin to a file, which every later release can `load`."""
        write_twin_file(Path(path), self.snapshot())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """The twin that `save` wrote. Raises `InputError` if the file is no whole twin."""
        return cls.restore(read_twin_file(Path(path)))

    @property
    def ship(self) -> Ship:
        """Her ship file."""
        return self._memory.ship

    # Samples

    def learn(
        self, samples: Iterable[Sample], sea: Sea = _NO_SEA, port_at: PortFinder | None = None
    ) -> TwinState | None:
        """Learns from a log, runs the batch fits that fall due, and returns the newest state.

        Args:
            samples: Best in time order. One that equals the one before it is skipped.
            sea: The weather of that time, for whatever the ship did not measure.
            port_at: Gives the UN/LOCODE of the port at a latitude and longitude, or None. With
                it, her stays in port are booked for the EU ETS.

        Returns:
            The state after the last sample, or None if the twin has never had one.
        """
        last: Reports = ()
        for sample, _ in groupby(samples):
            if reports := self.observe(sample, sea):
                last = reports
                if port_at:
                    self.note_port_calls(port_at)
                while refit := self.refit_due():
                    self.adopt(refit.run())
        last = self.flush(sea, always=not last) or last
        if port_at:
            self.note_port_calls(port_at)
        return next((report for report in reversed(last) if isinstance(report, TwinState)), None)

    def observe(self, sample: Sample, sea: Sea = _NO_SEA) -> Reports:
        """Takes one sample, and returns the states and alerts of any window that this closes.

        The caller drops repeated samples. `sea` gives the weather that the ship does not measure.
        """
        return self._samples.observe(sample, sea)

    def note_conflict(self, sample: Sample) -> None:
        """Checks the position of a repeated sample with other values, for a second ship."""
        self._samples.read_position(sample, sample.time.timestamp())

    def flush(self, sea: Sea = _NO_SEA, always: bool = False) -> Reports:
        """Closes the open window, and returns its state and alerts.

        There are none before the first sample, nor, unless `always`, if no sample is new.
        """
        return self._samples.flush(sea, always)

    # Estimates and reports

    @property
    def observation(self) -> Observation | None:
        """The window behind the newest state, with its weather and operating point."""
        return self._samples.windows.observation

    lesson = observation  # its name in release 0.1

    @property
    def fix(self) -> Fix | None:
        """The newest trusted position, with the heading, speed and power there."""
        here = self._memory.track.trusted
        if here is None:
            return None
        newest = partial(self._memory.live.newest, here.time_s - _FIX_READINGS_S)
        heading_deg = newest("heading_deg", "cog_deg")
        wind_ratio, wind_veer_deg = self._memory.weather_estimator.residual.at(here.time_s)
        return Fix(
            time_s=here.time_s,
            lat=here.lat,
            lon=here.lon,
            heading_deg=heading_deg and heading_deg % 360,
            speed_kn=newest("stw_kn", "sog_kn"),
            power_kw=newest("shaft_power_kw"),
            wind_ratio=wind_ratio,
            wind_veer_deg=wind_veer_deg,
        )

    @property
    def track(self) -> Track:
        """The `Track`: her trusted position, and any jump or second track that is in doubt."""
        return self._memory.track

    @property
    def meter(self) -> Meter:
        """The `Meter`: her recent fuel and speed readings, which can still be retracted."""
        return self._memory.books.meter

    @property
    def alerts(self) -> tuple[str, ...]:
        """The kinds of the twin's alerts that stand raised."""
        return tuple(self._memory.alerts.raised)

    @property
    def measured_wind(self) -> tuple[float, float, float, float, float] | None:
        """The last window's true wind: latitude, longitude, POSIX time, and u and v in m/s."""
        return self._memory.measured_wind

    def reported_since(self, time_s: float, name: str) -> bool:
        """Whether a sample later than this time has had a good reading of the field `name`."""
        return self._memory.live.newest(math.nextafter(time_s, math.inf), name) is not None

    def performance(self, draught_m: float | None = None) -> Performance:
        """An immutable model of the ship's speed and fuel as learned so far, for planning.

        It is for this draught in metres, or else for the newest that she has reported.
        """
        return self._performance(planning.PLAN_DAYS, draught_m)

    def _performance(self, days: float, draught_m: float | None) -> Performance:
        memory = self._memory
        plants, prior = memory.plants, self._physics.prior
        choice = plants.model.choice(prior, memory.fuel_per_kg(math.inf))
        aux_kg_h = plants.model.aux_fuel_kg_h(memory.aux_fuel_kg_h)
        learned = planning.performance(
            self._physics,
            memory.learner,
            draught_m
            or memory.draught_m
            or memory.live.newest(-math.inf, "draught_m")
            or memory.sailing_draught_m,
            (prior.aux_fuel_kg_h if aux_kg_h is None else aux_kg_h) + memory.boiler_fuel_kg_h,
            memory.fuel_at(math.inf),
            memory.fuel_per_kg(math.inf),
            partial(plants.model.adjust_laws, choice=choice),
            days,
        )
        unmetered = plants.unmetered and memory.live.newest(-math.inf, *METERS) is None
        return dataclasses.replace(
            learned, choice=choice, estimated=bool(unmetered and memory.samples)
        )

    def predict(self, table: "pd.DataFrame", draught_m: float | None = None) -> "pd.DataFrame":
        """The speed, power and fuel for each row of a table, with 90% bands.

        Args:
            table: Either `speed_kn`, through the water, or `power_kw`. Optionally `heading_deg`,
                `wind_speed_ms`, `wind_from_deg`, `wave_height_m`, `wave_from_deg` and
                `wave_period_s`. What is left out is calm, or comes from ahead.
            draught_m: By default, the newest that she has reported.

        Returns:
            `speed_kn`, `power_kw` and the propulsion's `fuel_kg_h`, under the table's index. Each
            has two more columns for its band, such as `power_low_kw` and `power_high_kw`.

        Raises:
            InputError: If a column is unknown, or a value is missing or negative.
        """
        from twin.learning.tabulation import predict  # pandas is slow to import

        return predict(self.performance(draught_m), table, self.ship.mcr_kw)

    def speed_table(self, draughts_m: Sequence[float] = ()) -> list[SpeedRow]:
        """Power and fuel a day by draught, speed and Beaufort force, with 90% bands.

        Args:
            draughts_m: The draughts to tabulate. By default, her usual laden and ballast ones.
        """

        def model_at(draught_m: float) -> Performance:
            model = self._performance(TABLE_DAYS, draught_m)
            if self._memory.learner.hull.by_reports:
                # A reported power's error is in the hull's level and in the SFOC, with opposite
                # signs, and the fuel for a speed has it once at most.
                model.covariance[3, 3] = 0.0
            return model

        return list(speed_table(self.ship, self._memory.envelope, model_at, draughts_m))

    def hull_report(
        self, fuel_per_t: float | None = None, cleaning_cost: float | None = None
    ) -> "HullReport":
        """Her fouling against a fixed reference period, its cost, and what each cleaning did.

        It fits a model to her whole history, which takes about a second for five years.

        Args:
            fuel_per_t: The price of a tonne of fuel, for the fouling's cost a day.
            cleaning_cost: The price of a cleaning in the same money, for its payback.

        Raises:
            InputError: If a price is not above zero.
        """
        from twin.accounts.hull_report import hull_report  # SciPy is slow to import

        history = self._memory.hull_history
        return hull_report(self._physics, history, self.performance(), fuel_per_t, cleaning_cost)

    def cii_with(
        self, co2_t: float, distance_nm: float, year: int
    ) -> tuple[Cii | None, Cii | None]:
        """The CII of such a voyage, and that of the year with it added. None if she has no CII."""
        return self._memory.books.ledger.cii_with(self.ship, co2_t, distance_nm, year)

    def predictor(self) -> Predictor:
        """A frozen copy of the learned models, which predicts fuel with bands."""
        learner = self._memory.learner
        posteriors = learner.posteriors(self._memory.now_s or 0.0)
        return learner.predictor(
            self._physics.prior, posteriors, self._memory.fuel_per_kg(math.inf)
        )

    # Batch fits and voyages

    def refit_due(self) -> SlowWork | None:
        """The batch fit that is now due, if any. `run` it anywhere, and `adopt` its result."""
        prior = self._physics.prior
        return self._memory.learner.job(prior) or self._memory.plants.job(prior)

    def adopt(self, result: Trees | Fitted) -> None:
        """Takes the result of a fit from `refit_due`. An outdated one is ignored."""
        self._memory.learner.adopt(result)
        if isinstance(result, Fitted):
            self._memory.plants.adopt(result)

    def begin_voyage(
        self, voyage_id: str | None, eu_ets_share: float | None, destination: str | None = None
    ) -> None:
        """Opens a voyage's account at the newest sample, or closes the open one with None.

        Args:
            eu_ets_share: The fraction of its emissions at sea that the EU ETS covers. With None,
                that follows from its ports.
            destination: The UN/LOCODE of the port that it ends at.
        """
        now_s = self._memory.now_s
        since_s = -math.inf if now_s is None else now_s
        self._memory.books.begin_voyage(voyage_id, eu_ets_share, destination, since_s)

    def note_port_calls(self, port_at: PortFinder) -> None:
        """Books the newest window's stay in port, if it was one. Call it after each new state.

        Args:
            port_at: Gives the UN/LOCODE of the port at a latitude and longitude, or None.
        """
        self._samples.note_port_calls(port_at)

    def accounts(self, year: int | None = None) -> list[Account]:
        """A calendar year's account of fuel and carbon, and then those of its voyages.

        The year is by default the newest. Voyages are kept for this year and the last.
        """
        ledger = self._memory.books.ledger
        year = year or max(ledger.years, default=0)
        whole = ledger.year_account(self.ship, year)
        return [whole, *ledger.voyages_in(self.ship, year)] if whole else []

    # Corrections

    def correct(self, ship: Ship) -> tuple[float, float] | None:
        """Takes a corrected ship file.

        What the data has shown stays, and the rest follows the file, as does the carbon of the
        fuel whose grade no sample named. Returns the first and last POSIX time of the readings
        that the former file made look implausible, if any: only sending them again restores them.
        """
        memory, prior, limits = self._memory, Prior(ship), sensor_limits(ship)
        if (limits != self._samples.limits).any():
            self._samples.close_windows()
        same = carry_over(
            memory.learner, self._physics, TabulatedPrior(prior), memory.sailing_draught_m
        )
        memory.plants.correct(ship, same)
        if not same:
            memory.condition.shape_drift.starts.clear()
        memory.books.ledger.correct_fuel(ship.fuel)
        memory.ship, memory.assessment = ship, None
        lost = memory.discards.admitted_by(self._samples.limits, limits)
        self._start(memory, prior)
        return lost

    def retract(self, start_s: float, end_s: float) -> tuple[float, float]:
        """Takes the samples between two POSIX times out of the totals, and reopens the models.

        The span is widened to whole ten-minute windows, and returned. Raises `InputError`, and
        changes nothing, if it is too old.
        """
        memory = self._memory
        start_s, end_s = start_s // WINDOW_S * WINDOW_S, math.ceil(end_s / WINDOW_S) * WINDOW_S
        memory.books.retractable_bins(start_s, end_s)
        self._samples.close_windows()
        if samples := memory.books.retract(start_s, end_s):
            memory.uncount(samples)
            memory.forget(start_s, end_s)
        return start_s, end_s

    def replace_window(self, time_s: float) -> None:
        """Lets the samples that come next for this time's window replace those counted."""
        memory, index = self._memory, math.floor(time_s / WINDOW_S)
        if index in (memory.late.index, memory.live.index):
            self._samples.close_windows()
        memory.books.meter.make_replaceable(index, index)

    def relearn(self) -> None:
        """Starts the learned models again from the ship file. The accounts stay."""
        self._samples.close_windows()
        self._memory.reset_models(self._physics.prior)

    def rewind(self, time_s: float) -> None:
        """Sets the twin's clock back to a POSIX time, after samples with a false future date.

        Those samples leave the totals, and come back if the clock reaches them and no others do.
        """
        memory = self._memory
        self._samples.close_windows()
        memory.now_s = time_s
        parts = memory.late, memory.live, memory.books, memory.track, memory.learner, memory.plants
        for part in parts:
            part.rewind(time_s)
