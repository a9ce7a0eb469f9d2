"""A simulated ship whose bridge does as it is advised."""

import math

import msgspec
import numpy as np

from control.advice import Advice
from control.chart.geodesy import bearing_deg, destination, distance_nm
from control.order import Position
from stream.core.message import ADVICE, ALERTS, REJECTED, TWIN, Message, message_for
from stream.simulator import laws
from stream.simulator.machinery import plant_for
from stream.simulator.sensors import Sensors, TrueState, as_ais
from stream.simulator.voyage import SimulatedVoyage, VoyageLog
from twin.alert import Alert
from twin.errors import InputError
from twin.sample import Sample
from twin.state import TwinState
from twin.units import HOUR_S, KNOT_MS

READING_S = 60.0
# A ship that has taken this many times as long as it should is not going to arrive.
PATIENCE = 3.0


class SimulatedShip:
    """A ship that sails by the true laws, obeys the advice, and keeps all that she is told."""

    def __init__(self, passage: SimulatedVoyage, sensors: Sensors | None = None) -> None:
        self.passage = passage
        self.advice: list[Advice] = []
        self.twin_states: list[TwinState] = []
        self.alerts: list[Alert] = []
        self.arrived = False
        self._sensors = sensors or Sensors(passage.ship, passage.seed)
        self.plant = plant_for(passage)
        # Until the first advice, it heads down the shortest route at half power.
        route = passage.shortest
        self._power_kw = (passage.ship.min_power_kw + passage.ship.max_power_kw) / 2
        self._waypoints = list(map(Position, route.lat[1:], route.lon[1:]))
        self._heading_deg: float | None = None
        self._heading_until_s = -math.inf
        start = passage.start
        self._log = [self._sailing(passage.depart_s, start.lat, start.lon)]
        slowest_s = HOUR_S * route.length_nm / (passage.ship.service_speed_kn / 2)
        self._give_up_s = max(passage.deadline_s, passage.depart_s + PATIENCE * slowest_s)

    @property
    def now(self) -> TrueState:
        """Her latest true state."""
        return self._log[-1]

    @property
    def under_way(self) -> bool:
        """False once she has arrived, or has taken far too long."""
        return not self.arrived and self.now.time_s < self._give_up_s

    @property
    def wake(self) -> VoyageLog:
        """The log of her voyage so far."""
        log = dict(zip(TrueState._fields, np.transpose(self._log), strict=True))
        sailed = log["power_kw"][1:], log["heading_deg"][1:], log["fuel_kg_h"][1:]
        return VoyageLog(log["time_s"], log["lat"], log["lon"], *sailed)

    def sign_on(self) -> list[Message]:
        """The messages that start her voyage: the ship file, the order and a first position."""
        first = self._report()
        return [message_for(each) for each in (self.passage.ship, self.passage.order, first)]

    def sail_until(self, time_s: float) -> list[Message]:
        """Sails on to this POSIX time, and returns the telemetry messages of the way."""
        samples = []
        while self.under_way and self.now.time_s + READING_S <= time_s:
            self._log.append(self._advance())
            samples.append(self._report())
        return [message_for(samples)] if samples else []

    def _report(self) -> Sample:
        sample = self._sensors.read(self.now)
        if self.passage.ais_only:
            return as_ais(sample)
        return msgspec.structs.replace(sample, **self.plant.readings(self.now.power_kw, sample))

    def hear(self, message: Message) -> None:
        """Takes what the service has published, if it is about this ship."""
        if message.key != self.passage.ship.id or message.value is None:
            return
        if message.topic == REJECTED:
            reason = msgspec.json.decode(message.value)["reason"]
            raise InputError(f"the service refused the simulated ship's message: {reason}")
        if message.topic == ADVICE:
            self.follow(msgspec.json.decode(message.value, type=Advice))
        elif message.topic == TWIN:
            self.twin_states.append(msgspec.json.decode(message.value, type=TwinState))
        elif message.topic == ALERTS:
            self.alerts.append(msgspec.json.decode(message.value, type=Alert))

    def follow(self, advice: Advice) -> None:
        """Steers the heading as far as the route's first waypoint, and the route from there on."""
        self.advice.append(advice)
        self._power_kw = advice.power_kw or self._power_kw
        self.plant.follow(advice)
        on_the_way = advice.route[1:-1]
        self._waypoints = [Position(point.lat, point.lon) for point in on_the_way]
        self._waypoints.append(self.passage.order.destination)
        self._heading_deg = advice.heading_deg if on_the_way else None
        self._heading_until_s = advice.route[1].time.timestamp() if on_the_way else -math.inf

    def _advance(self) -> TrueState:
        time_s, lat, lon = self.now[:3]
        if self._heading_deg is not None and time_s + READING_S > self._heading_until_s:
            self._heading_deg = None
            del self._waypoints[0]
        sailing = self._sailing(time_s, lat, lon)
        run_nm = sailing.sog_kn * READING_S / HOUR_S
        mark = self._waypoints[0]
        to_mark_nm = distance_nm(lat, lon, mark.lat, mark.lon)
        if self._heading_deg is None and to_mark_nm <= run_nm:
            if len(self._waypoints) == 1:
                self.arrived = True
                time_s += max(math.ceil(READING_S * to_mark_nm / run_nm), 1)
                return sailing._replace(time_s=time_s, lat=mark.lat, lon=mark.lon)
            del self._waypoints[0]
        lat, lon = destination(lat, lon, sailing.cog_deg, run_nm)
        return sailing._replace(time_s=time_s + READING_S, lat=lat, lon=lon)

    def _sailing(self, time_s: float, lat: float, lon: float) -> TrueState:
        """How the ship goes from here, under the orders in force."""
        true = self.passage.laws
        sea = [float(each) for each in self.passage.weather.at(lat, lon, time_s)]
        calm_kn = laws.calm_kn(true, self.plant.useful_kw(self._power_kw))
        heading_deg = self._heading_deg
        if heading_deg is None:
            course_deg = bearing_deg(lat, lon, self._waypoints[0].lat, self._waypoints[0].lon)
            _, heading_deg = laws.along_course(true, calm_kn, course_deg, sea)
        stw_kn = laws.speed_kn(true, calm_kn, heading_deg, sea)
        east_kn = stw_kn * math.sin(math.radians(heading_deg)) + sea[5] / KNOT_MS
        north_kn = stw_kn * math.cos(math.radians(heading_deg)) + sea[6] / KNOT_MS
        return TrueState(
            time_s,
            lat,
            lon,
            sog_kn=math.hypot(east_kn, north_kn),
            cog_deg=math.degrees(math.atan2(east_kn, north_kn)) % 360,
            stw_kn=stw_kn,
            heading_deg=heading_deg,
            power_kw=self._power_kw,
            fuel_kg_h=self.plant.fuel_kg_h(self._power_kw),
            wind_u_ms=sea[0],
            wind_v_ms=sea[1],
        )
