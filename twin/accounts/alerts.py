"""The twin's alerts: a sensor at fault, a shared id, a fouled hull and a worn engine."""

from datetime import datetime

from msgspec import Struct

from twin.accounts.condition import Baseline, Condition, percent
from twin.alert import Alert
from twin.signals.window import Window

# Extra power and extra fuel, in logarithms. An alert is raised when the whole band is above this.
FOULING_LIMIT, WEAR_LIMIT = 0.04, 0.02
UNSEEN_SEA = 0.1  # of the power: what waves that nobody reports may add to a trial curve
GOOD_WINDOWS = 3  # that clear a sensor's alert


# An alert's kind, whether it is now raised, and its text.
AlertChange = tuple[str, bool, str]


class Alerts(Struct):
    """The alerts that stand raised. Each method returns those that it raises or clears."""

    raised: dict[str, int] = {}  # for a sensor, how many good windows have followed

    def of_sensors(self, window: Window, heard: set[str]) -> list[AlertChange]:
        """Raises an alert for each faulty sensor, and clears those that read well again."""
        changes = []
        for name, fault in window.faults.items():
            if f"sensor_{name}" not in self.raised:
                changes.append((f"sensor_{name}", True, f"{name} {fault}."))
            self.raised[f"sensor_{name}"] = 0
        for kind in list(self.raised):
            name = kind.removeprefix("sensor_")
            if name in heard and name not in window.faults:
                self.raised[kind] += GOOD_WINDOWS if window.period else 1
                if self.raised[kind] >= GOOD_WINDOWS:
                    del self.raised[kind]
                    changes.append((kind, False, f"{name} reads sensibly again."))
        return changes

    def of_rival_track(self, apart_nm: float | None) -> list[AlertChange]:
        """Raises `shared_id` while a second track is this far off, and clears it on None."""
        if (apart_nm is not None) == ("shared_id" in self.raised):
            return []
        if apart_nm is None:
            del self.raised["shared_id"]
            return [("shared_id", False, "Only one ship is reporting under this id again.")]
        self.raised["shared_id"] = 0
        text = (
            f"Two ships seem to share this id: positions {apart_nm:.0f} nm apart come in turn, and "
            "their readings are being mixed. Give each her own id, then retract this time."
        )
        return [("shared_id", True, text)]

    def of_condition(self, condition: Condition) -> list[AlertChange]:
        """Raises or clears `fouling` and `engine_wear`, by their estimates' bands."""
        hull = "The hull and propeller take {:.1f}% more power than when clean."
        engine = "The engine burns {:.1f}% more fuel for its power than it should."
        by, unseen = condition.by_resistance, UNSEEN_SEA * (1 - condition.waves_known)
        return [
            *self._watch("fouling", condition.fouling, by, FOULING_LIMIT, unseen, hull),
            *self._watch("engine_wear", condition.wear, 1.0, WEAR_LIMIT, 0.0, engine),
        ]

    def _watch(
        self,
        kind: str,
        benchmark: Baseline,
        exponent: float,
        limit: float,
        excuse: float,
        text: str,
    ) -> list[AlertChange]:
        """`excuse` is taken off the level against the ship file, but not off a decline."""
        level, decline = benchmark.level, benchmark.decline
        if kind in self.raised:
            if max(exponent * level.mean - excuse, exponent * decline.mean) > 0.75 * limit:
                return []
            del self.raised[kind]
        elif (
            benchmark.settled and max(exponent * level.low - excuse, exponent * decline.low) > limit
        ):
            self.raised[kind] = 0
        else:
            return []
        return [
            (
                kind,
                kind in self.raised,
                text.format(percent(exponent * max(level.mean, decline.mean))),
            )
        ]


def alert(ship_id: str, as_of: datetime, kind: str, raised: bool, message: str) -> Alert:
    """The message for one `AlertChange`."""
    return Alert(
        ship_id=ship_id,
        as_of=as_of,
        kind=kind,
        state="raised" if raised else "cleared",
        severity="warning",
        message=message,
    )
