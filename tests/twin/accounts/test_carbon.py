import csv

import pytest
from msgspec.structs import replace

from twin.accounts import carbon
from twin.errors import InputError
from twin.physics.fuels import fuel_named


def test_the_published_example_is_rated_a(bulker):
    requirement = carbon.cii_requirement(replace(bulker, deadweight_t=50_000), 2026)
    attained = requirement.attained(3000 * fuel_named("hfo").co2_t_per_t, 50_000)
    assert (attained, requirement.required) == pytest.approx((3.737, 5.045), abs=1e-3)
    assert requirement.rating(attained) == "A"


def test_every_reference_line_and_boundary_is_the_published_one(data, bulker):
    with (data / "reference/cii_constants.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) > 15
    for row in rows:
        for size in (float(row["size_from"]) or 5000, float(row["size_below"] or 400_000) - 1):
            unit = "deadweight_t" if row["capacity_unit"] == "DWT" else "gross_tonnage"
            requirement = carbon.cii_requirement(
                replace(bulker, type=row["ship_type"], **{unit: size}), 2019
            )
            line = float(row["a"]) * float(row["fixed_capacity"] or size) ** -float(row["c"])
            assert requirement.required == pytest.approx(line), row
            edges = [line * float(row[f"d{n}"]) for n in (1, 2, 3, 4)]
            assert [requirement.rating(0.999 * edge) for edge in edges] == list("ABCD")
            assert [requirement.rating(1.001 * edge) for edge in edges] == list("BCDE")


@pytest.mark.parametrize(("year", "pct"), [(2023, 5), (2027, 13.625), (2030, 21.5), (2035, 21.5)])
def test_the_required_cii_falls_by_the_year_s_factor(bulker, year, pct):
    required, line = (carbon.cii_requirement(bulker, each).required for each in (year, 2019))
    assert required / line == pytest.approx(1 - pct / 100)


@pytest.mark.parametrize("kind", ["roro_passenger", "other"])
def test_a_cii_that_the_file_cannot_support_is_left_out(bulker, kind):
    assert carbon.cii_requirement(replace(bulker, type=kind), 2026) is None


def test_the_eu_ets_is_phased_in_and_counts_other_gases_from_2026():
    owed = [carbon.allowances_t_per_t(fuel_named("HFO"), year) for year in range(2023, 2027)]
    with_other_gases = 3.114 + 28 * 0.00005 + 265 * 0.00018
    assert owed == pytest.approx([0, 0.4 * 3.114, 0.7 * 3.114, with_other_gases])


def test_a_user_s_own_rules_replace_ours_and_broken_ones_are_named(tmp_path, monkeypatch):
    own, read = tmp_path / "rules.toml", carbon.rules.__wrapped__
    ours = carbon.files("twin.accounts").joinpath("carbon.toml").read_text()
    monkeypatch.setenv("SHIPTWIN_CARBON_RULES", str(own))
    own.write_text(ours.replace("2026 = 11", "2026 = 12"))
    assert read().cii.reduction_pct[2026] == 12
    own.write_text(ours.replace("a = 5247", "b = 5247"))
    with pytest.raises(InputError, match=r"rules\.toml.*`b`"):
        read()
