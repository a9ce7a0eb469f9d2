"""Fuel by grade and consumer, and the EU ETS by port, against sums done by hand."""

import csv
import io
import json
from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

from control.chart.ports import find_port
from stream.core.fleet import Fleet
from stream.core.intake import admit
from stream.core.loop import Loop
from stream.core.message import Message
from stream.shore.reports.carbon_table import carbon_csv
from tests.traffic import message, order, ship_file

START = datetime(2026, 3, 1, tzinfo=UTC)
HFO, MGO, OTHER_GASES = 3.114, 3.206, 28 * 0.00005 + 265 * 0.00018


class Ship:
    """A ship in the service, which gives no advice."""

    def __init__(self, **particulars):
        self.fleet: Fleet = Loop().fleet
        self.now, self._offset = START, 0
        self.send(message(ship_file("A", **particulars)))

    def send(self, sent):
        self._offset += 1
        for ship_input in admit(sent._replace(offset=self._offset))[0]:
            self.fleet.receive(ship_input)

    def report(self, hours, place=None, **fields):
        """A report that covers the next hours, and ends at a port or a position."""
        self.now += timedelta(hours=hours)
        lat, lon = find_port(place)[3:] if isinstance(place, str) else place or (None, None)
        sample = {"ship_id": "A", "time": self.now.isoformat(), "lat": lat, "lon": lon, **fields}
        self.send(Message("ship.telemetry", "A", json.dumps({"period_h": hours} | sample).encode()))

    def order(self, voyage_id, port, **terms):
        fields = {"destination": {"port": port}, "arrive_by": "2026-04-01T00:00:00Z", **terms}
        self.send(message(order("A", voyage_id=voyage_id, **fields)))

    def in_port(self, hours, port):
        self.report(hours, port, sog_kn=0, fuel_kg_h=0, aux_fuel_kg_h=100)

    def at_sea(self, hours, place):
        self.report(hours, place, sog_kn=12, fuel_kg_h=500)

    @property
    def twin(self):
        return self.fleet.vessels["A"].logbook.twin

    def covered_t(self):
        """The tonnes of HFO under the EU ETS, of the year and of each voyage."""
        return [account.eu_ets_t / (HFO + OTHER_GASES) for account in self.twin.accounts()]


def test_a_voyage_ordered_before_the_first_sample_can_last_for_weeks():
    ship = Ship()
    ship.order("V1", "SGSIN")
    ship.order("V2", "NLRTM")
    for _ in range(12):
        ship.at_sea(24, None)
    assert ship.twin.accounts()[0].fuel_t == approx(12 * 12)


def test_each_consumers_grades_hold_for_the_reports_own_period():
    ship = Ship()
    ship.report(24, sog_kn=12, fuel_kg_h=750, aux_fuel_kg_h=100, fuel="HFO")
    ship.report(24, sog_kn=12, fuel_kg_h=500, fuel="MGO")
    grades = {"main": {"hfo": 9, "MGO": 3}, "aux": {"MGO": 1}, "boiler": {"HFO": 1}}
    rates = {"fuel_kg_h": 500, "aux_fuel_kg_h": 100, "boiler_fuel_kg_h": 50}
    ship.report(24, sog_kn=12, fuel_grades=grades, **rates)
    (year,) = ship.twin.accounts()
    assert {(use.consumer, use.fuel): use.fuel_t for use in year.fuels} == approx(
        {
            ("main", "HFO"): 18 + 9,
            ("main", "MGO"): 12 + 3,
            ("aux", "HFO"): 2.4,
            ("aux", "MGO"): 2.4,
            ("boiler", "HFO"): 1.2,
        }
    )
    assert (year.fuel_t, year.co2_t) == approx((48, 30.6 * HFO + 17.4 * MGO))
    assert year.cii.attained == approx(year.co2_t * 1e6 / 28_000 / (72 * 12), rel=0.02)

    ship.twin.retract((ship.now - timedelta(hours=1)).timestamp(), ship.now.timestamp() + 600)
    assert ship.twin.accounts()[0].co2_t == approx(20.4 * HFO + 12 * MGO)


def sailed(**terms):
    """Immingham to Rotterdam, on to Hamburg, and back to Immingham. Each stay burns 1 t."""
    ship = Ship(**terms.pop("particulars", {}))
    ship.in_port(10, "GBIMM")
    for voyage_id, port, at_sea in (("in", "NLRTM", (53, 2.5)), ("within", "DEHAM", (53.9, 6))):
        ship.order(voyage_id, port, **terms)
        ship.in_port(10, "GBIMM" if voyage_id == "in" else "NLRTM")
        ship.at_sea(10, at_sea)
        ship.at_sea(10, port)
        ship.in_port(10, port)
    ship.send(Message("ship.voyages", "A", None))
    ship.in_port(10, "DEHAM")
    return ship


def test_the_share_follows_the_ports_and_a_stay_in_the_eea_counts_in_full():
    ship = sailed()
    # In: nothing in Britain, half of 10 t, and 1 t. Within: all. Then 1 t with no order.
    assert ship.covered_t() == approx([6 + 12 + 1, 6, 12], abs=0.02)
    _, first, second = ship.twin.accounts()
    assert (first.origin, first.destination, first.eu_ets_share) == ("GBIMM", "NLRTM", 0.5)
    assert (second.origin, second.eu_ets_share) == ("NLRTM", 1)


def test_an_orders_own_share_rules_at_sea_and_zero_exempts_the_voyage():
    assert sailed(eu_ets_share=0.5).covered_t()[1:] == approx([6, 7], abs=0.02)
    assert sailed(eu_ets_share=0).covered_t()[1:] == [0, 0]


def test_a_stop_for_bunkers_in_a_third_country_is_part_of_the_voyage():
    ship = Ship()
    ship.order("V", "NOBGO")
    ship.in_port(10, "FRLEH")
    ship.at_sea(12, (51.12, 1.33))
    ship.in_port(10, (51.12, 1.33))
    assert ship.covered_t()[1] == approx(1 + 6 + 1, abs=0.02)


def test_a_ship_under_5000_gt_owes_nothing_and_has_no_cii():
    year = sailed(particulars={"gross_tonnage": 4999}).twin.accounts()[0]
    assert (year.eu_ets_t, year.cii) == (0, None) and year.co2_t > 0


@pytest.mark.parametrize(
    ("engine", "slip"), [("otto_medium_speed", 0.031), ("diesel_slow_speed", 0.002), (None, 0.017)]
)
def test_lng_that_slips_counts_as_methane_and_is_not_also_burned(engine, slip):
    ship = Ship(fuel="LNG", lng_engine=engine)
    ship.order("V", "NLRTM", eu_ets_share=1)
    ship.report(20, sog_kn=12, fuel_kg_h=500, boiler_fuel_kg_h=50)
    burned = 2.75 + 265 * 0.00011
    assert ship.twin.accounts()[0].eu_ets_t == approx(
        10 * ((1 - slip) * burned + 28 * slip) + burned, abs=1e-3
    )


def test_the_export_has_the_year_and_its_voyages_and_no_formula():
    ship = sailed()
    ship.order("=cmd()", "GBIMM")
    ship.at_sea(10, (54, 6))
    rows = list(csv.DictReader(io.StringIO(carbon_csv(ship.twin).decode("utf-8-sig"))))
    assert [row["voyage_id"] for row in rows] == ["", "in", "within", "'=cmd()"]
    assert [float(rows[0][name]) for name in ("main_hfo_t", "aux_hfo_t")] == approx([25, 6])
    assert "secondary sources" in rows[0]["basis"]
