import pytest
from msgspec.structs import asdict
from river import checks, compose, evaluate, metrics

from stream.simulator.examples import EXAMPLES
from tests.twin.examples import cruise, feed
from twin import FuelRegressor, InputError, SfocRegressor, Twin

SHIP = EXAMPLES["bulker"].ship()
# These drop any feature at all, and a ship's regressor refuses to guess without its main one.
DO_NOT_APPLY = {"check_emerging_features", "check_disappearing_features"}
DO_NOT_APPLY |= {"check_radically_disappearing_features"}
FEATURES = ("time", "stw_kn", "shaft_power_kw", "shaft_rpm", "heading_deg")


def examples(hours):
    samples = map(asdict, cruise(hours, fouling=0.2, sfoc=185))
    return [({name: each[name] for name in FEATURES}, each["fuel_kg_h"]) for each in samples]


def river_checks():
    """Each check once. River's own data sets hold no ships, so ours takes their place."""
    for kind in (SfocRegressor, FuelRegressor):
        found = {check.__name__: check for check in checks.yield_checks(kind(SHIP))}
        for name in found.keys() - DO_NOT_APPLY:
            yield f"{kind.__name__}-{name}", (kind, found[name])


CHECKS = dict(sorted(river_checks()))


@pytest.mark.parametrize(("kind", "check"), CHECKS.values(), ids=CHECKS)
def test_river_s_own_checks_pass(kind, check, monkeypatch):
    monkeypatch.setattr(kind, "_unit_test_params", classmethod(lambda _: iter([{"ship": SHIP}])))
    hours = 50 if "memory" in check.__name__ else 2
    check(kind(SHIP), **({"dataset": examples(hours)} if hasattr(check, "keywords") else {}))


@pytest.mark.parametrize("kind", [SfocRegressor, FuelRegressor])
def test_it_learns_in_a_pipeline_under_delayed_progressive_validation(kind):
    data = examples(60)
    untaught, learning = metrics.MAPE(), metrics.MAPE()
    prior = kind(SHIP)
    for x, y in data:
        untaught.update(y, prior.predict_one(x))
    renamed = [({"log" if k == "stw_kn" else k: v for k, v in x.items()}, y) for x, y in data]
    model = compose.Renamer({"log": "stw_kn"}) | kind(SHIP)
    evaluate.progressive_val_score(renamed, model, learning, delay=6)
    assert learning.get() < untaught.get() / 4


def test_it_is_the_twin_s_own_learner():
    twin, model = Twin(SHIP), SfocRegressor(SHIP)
    feed(twin, cruise(30, fouling=0.2, sfoc=185))
    for x, y in examples(30):
        model.learn_one(x, y)
    theirs = twin.predictor().from_power(3000, None, x["time"].timestamp(), 1.0)
    ours = model.estimate_one({"shaft_power_kw": 3000, "time": x["time"]})
    assert ours == pytest.approx(theirs) and ours.low < 185 * 3 < ours.high


@pytest.mark.parametrize("x", [{"speed": 12}, {"stw_kn": float("nan")}, {"stw_kn": "12"}])
def test_an_example_without_its_main_feature_is_refused(x):
    with pytest.raises(InputError, match="stw_kn"):
        FuelRegressor(SHIP).predict_one(x)
