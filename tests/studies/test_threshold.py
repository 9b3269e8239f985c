import json
from pathlib import Path

import numpy as np
import pytest

from cosim.core.units import MINUTE, SECOND, TIME
from cosim.studies.sweeps.design import Span
from cosim.studies.sweeps.search import Requirement, Search
from cosim.studies.sweeps.threshold import Answer
from support.runs import ONE_BATTERY, as_json, command
from support.studies import FILES, X, Y, study, write_inputs

UNIT = Span(0, 1)


def searched(response, require="y<=5", span=UNIT, noise=0.0, own=0.0, seed=0, precision=0.1):
    """Five seeds. `noise` is common to a seed's runs, as habits are, and `own` is not."""
    rng = np.random.default_rng(seed)
    luck = noise * rng.normal(size=5)
    search = Search(span, [*map(Requirement.read, require.split(","))], 0.95, precision)

    def runs(x):
        return [{"y": response(x) + shift + own * rng.normal(), "x": x} for shift in luck]

    search.run(lambda values: list(map(runs, values)))
    return search


def answer(*arguments, **options):
    return Answer(searched(*arguments, **options), "key").to_dict()


@pytest.mark.parametrize(
    ("response", "require", "direction", "crossing"),
    [
        (lambda x: 13 * x, "y<=5", "largest", 5 / 13),
        (lambda x: 13 * x, "y>5", "least", 5 / 13),
        (lambda x: 8 - 13 * x, "y<=5", "least", 3 / 13),
        (lambda x: 13 * x, "y<=5,x<0.11", "largest", 0.11),
    ],
)
def test_without_noise_it_brackets_the_crossing_to_its_precision(
    response, require, direction, crossing
):
    found = answer(response, require, precision=0.02)
    ends = [found["threshold"], found["fails_at"]][:: 1 if direction == "largest" else -1]
    assert (found["status"], found["direction"], found["monotonic"]) == ("found", direction, True)
    assert ends[0] <= crossing <= ends[1] <= ends[0] / 0.98
    assert "Every seed gave the same" in found["finding"]


def test_whole_numbers_stay_whole_and_delays_are_round():
    found = answer(lambda n: n, "y<=7", Span(1, 40, is_whole=True), precision=0.001)
    assert (found["threshold"], found["fails_at"]) == (7, 8)
    delays = Span(SECOND, 30 * MINUTE, TIME, is_log=True)
    found = answer(lambda ms: ms / MINUTE, "y<=2", delays)
    assert (found["threshold"], found["threshold_s"]) == ("2 min", 120)


@pytest.mark.parametrize(("noise", "own", "least"), [(1, 0, 0.015), (0.7, 0.7, 0)])
def test_the_threshold_is_beyond_the_true_crossing_as_rarely_as_it_says(noise, own, least):
    """5% is claimed, and 200 trials have a standard error of 1.5%."""
    options = {"noise": noise, "own": own, "precision": 0.01}
    found = [searched(lambda x: 13 * x, seed=n, **options).bracket()[0] for n in range(200)]
    assert least <= (np.array(found) > 5 / 13).mean() < 0.085


@pytest.mark.parametrize(
    ("response", "options", "status", "said"),
    [
        (lambda x: x, {}, "always_holds", "no crossing"),
        (lambda x: 9 + x, {}, "never_holds", "no crossing"),
        (lambda x: 40 * x * (1 - x), {}, "not_monotonic", "holds at 0 and 1; fails at"),
        (lambda x: 10 - 40 * x * (1 - x), {}, "not_monotonic", "no one threshold"),
        (lambda x: 5, {"noise": 1}, "undecided", "Add replications"),
        (lambda x: np.nan, {}, "undecided", "gave no figure"),
    ],
)
def test_it_says_plainly_when_there_is_no_one_threshold(response, options, status, said):
    found = answer(response, **options)
    assert (found["status"], found["threshold"]) == (status, None)
    assert said in found["finding"]


def test_a_turn_that_stays_beyond_the_limit_is_still_said():
    found = answer(lambda x: 60 * x * (1.2 - x), noise=0.1)
    assert found["status"] == "found" and not found["monotonic"]
    assert "not monotonic: y rises from 0 to 0.5 and falls from 0.5 to 1" in found["finding"]


@pytest.mark.usefixtures("in_empty_folder")
class TestTheCommand:
    def test_the_delay_budget_of_one_battery_is_a_third_of_the_overload_allowed(self):
        """Three crossings, each to the next whole second: 3 minutes allow just under 60 s."""
        generic = {"buses_per_feeder": 1}
        scenario = ONE_BATTERY | {
            "duration": "16 min",
            "network": ONE_BATTERY["network"] | {"generic": generic},
            "ders": {"count": 0, "named": [{"bus": 1, "kind": "battery", "size": "4 MW"}]},
        }
        scenario["network"]["outages"] = [{"transformer": 0, "start": "10 min"}]
        Path("battery.yaml").write_text(json.dumps(scenario))
        arguments = ("battery.yaml", "--vary", "comms.links.wan.latency=0..2min", "--workers", 0)
        arguments += ("--replications", 2, "--precision", "20%", "--confidence", 0.9)
        found = as_json("threshold", *arguments, "--require", "overload_minutes<=3")
        assert 48 <= found["threshold_s"] < 60 <= found["fails_at_s"] <= 75
        assert found["confidence"] == 0.9 and Path(found["report"]).exists()

        text = command("threshold", *arguments, "--require", "overload_minutes<=30").stdout
        assert "There is no crossing" in text and "10 runs, 10 reused" in text

    def test_a_policys_own_figure_can_be_required_and_a_hump_is_no_threshold(self):
        write_inputs()
        hump = ("--set", "supplier.parameters={slope: 400, bend: -400}", "--vary", f"{X}=0..1")
        found = study("threshold", *hump, "--replications", 2, "--require", f"{Y}<50")
        assert (found["status"], found["threshold"]) == ("not_monotonic", None)
        misspelt = study("threshold", *hump, "--replications", 2, "--require", f"{Y}y<50", code=2)
        assert f'Did you mean "{Y}"' in misspelt["error"]

    @pytest.mark.parametrize(
        ("arguments", "said"),
        [
            ((f"{X}=0..1",), "Say what must hold"),
            ((f"{X}=0..1", "--require", "overload_minutes"), "in quotes"),
            ((f"{X}=0..1", "--require", "overload<=1"), 'Did you mean "overload_minutes"'),
            ((f"{X}=0,1", "--require", "sites<1"), "LOW..HIGH"),
            ((f"{X}=0..1", "--require", "sites<1", "--replications", 1), "2 or more"),
            ((f"{X}=0..1", "--require", "sites<1", "--confidence", 95), "from 0.6 to 0.9999"),
        ],
    )
    def test_a_bad_question_is_refused(self, arguments, said):
        write_inputs()
        assert said in command("threshold", *FILES, "--vary", *arguments, code=2).stderr
