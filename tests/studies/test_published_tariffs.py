import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

from cosim.scenarios.catalogue import PUBLISHED
from cosim.studies.published.tariffs import METHODS
from support.models import SHARED, needs_shared

CHECKS = YAML(typ="safe").load(PUBLISHED["tariff-models"])["checks"]


def test_the_21_days_give_the_published_figures_by_weighted_least_squares():
    computed = [METHODS[c["method"]].model_validate(c["given"]).compute(None) for c in CHECKS]
    events = pd.DataFrame(CHECKS[0]["given"]["events"])[["temperature", "response", "error"]]
    degrees, watts, error = events.map(lambda text: float(text.split()[0])).T.to_numpy()
    slope, intercept = np.polyfit(degrees, watts, 1, w=1 / error)
    assert computed == pytest.approx([1051 / 21, intercept, slope])
    assert (np.abs(np.subtract(computed, [50, 60.8, -1.71])) <= [0.5, 1.7, 0.171]).all()


@needs_shared
def test_the_stored_temperatures_are_the_airports():
    table = pd.read_csv(SHARED / "data/lcl/london_city_temperature_2013.csv")
    times = pd.to_datetime(table["DateTime"], utc=True)
    for event in CHECKS[0]["given"]["events"]:
        start = pd.Timestamp(event["start"], tz="Europe/London")
        during = times.between(start, start + pd.Timedelta(event["duration"]), "left")
        assert event["temperature"] == f"{table['Temperature'][during].mean():.2f} C"
