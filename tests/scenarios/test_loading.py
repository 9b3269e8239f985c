"""Scenario files: inheritance, overrides, and every problem with its place and remedy."""

from datetime import timedelta
from textwrap import dedent

import pandapower as pp
import pytest

import cosim
from cosim.api.runs import prepare
from support.models import small_net


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text, name="study.yaml"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(dedent(text).lstrip(), encoding="utf-8")
        return name

    return write


def resolved(scenario, **overrides):
    return prepare(scenario, [(k, v, "") for k, v in overrides.items()], None, None, ()).scenario


def problems(scenario, overrides=None):
    with pytest.raises(cosim.InputError) as caught:
        cosim.check(scenario, overrides)
    return [str(problem) for problem in caught.value.problems]


def test_every_problem_is_given_at_once_with_its_line_and_remedy(write):
    name = write("""
        extends: winter-peak
        duraton: 2 h
        comms:
          links:
            wan: {latency: 30, loss: 1.5}
          outages:
            - {link: "wan:Primary 9", start: "17:00"}
        sites:
          named:
            - {bus: P1 F1 B1, kind: wind, size: 1 MW}
            - {bus: P1 F1 B1, kind: chp}
            - {bus: P1 F1 B9, kind: chp, size: 1 MW}
        households: {count: -5}
        dso: {policy: nome}
    """)
    assert problems(name) == [
        'study.yaml:2  duraton: is not a key here. Did you mean "duration"?',
        'study.yaml:5  comms.links.wan.latency: 30 has no unit. Write "30 s" or "30 ms".',
        "study.yaml:5  comms.links.wan.loss: 1.5 is not a share. Give 0 to 1, or a percentage "
        'such as "5%".',
        'study.yaml:7  comms.outages[0].link: there is no link "wan:Primary 9". Did you mean '
        '"wan:Primary 1"?',
        'study.yaml:10  sites.named[0].kind: "wind" is not allowed. Choose from diesel, chp, hvac, '
        "pumping.",
        "study.yaml:11  sites.named[1].size: is missing. Add it.",
        'study.yaml:12  sites.named[2].bus: the network has no bus "P1 F1 B9". Did you mean '
        '"P1 F1 B5"?',
        "study.yaml:13  households.count: cannot be negative. Give zero or more.",
        'study.yaml:14  dso.policy: there is no policy "nome". Did you mean "none"? Register '
        "yours, or load it with `plugins`.",
    ]


@pytest.mark.parametrize(
    ("key", "value", "remedy"),
    [
        ("households", 500, "a section of keys"),
        ("households.count", 2.5, "a whole number"),
        ("households.count", True, "not a number"),
        ("network.outages", {"line": 1}, "a list"),
        ("network.outages[0]", {"start": "1 h", "line": 1, "bus": 2}, "exactly one"),
        ("network.outages[3].start", "1 h", "has 1 items"),
        ("network.tap_control.enabled", "no", "true or false"),
        ("network.phases", 2, "Choose from 1, 3."),
        ("network.generic.feeders", 0, "at least 1"),
        ("network.file", "absent.json", "there is no file"),
        ("comms.links.wan.latency", {"median": "1 s"}, "is missing"),
        ("comms.links.wan.latency", None, "has no value"),
        ("comms.links.wan.latency", "5 kW", "not a duration"),
        ("frequency.losses[0].at", "teatime", "not a time"),
        ("duration", "0 h", "more than zero"),
        ("start", "14/01/2026", "not a date"),
        ("start", "2026-03-29 01:30", "does not exist"),
        ("start", "2026-01-14 00:00:30", "whole minute"),
        ("seed.x", 1, "a whole number"),
        ("dso..policy", "none", "is not a key"),
    ],
)
def test_an_impossible_value_is_one_problem_with_a_remedy(key, value, remedy):
    (problem,) = problems("winter-peak", {key: value})
    assert problem.startswith("overrides  ") and remedy in problem


def test_an_event_in_the_hour_that_the_clocks_skip_is_a_problem():
    (problem,) = problems(
        "winter-peak", {"start": "2026-03-29 00:00", "frequency.losses[0].at": "01:30"}
    )
    assert "frequency.losses[0].at" in problem and "does not exist" in problem


def test_circular_extends_names_the_circle(write):
    write("seed: 2\nextends: a.yaml", "b.yaml")
    assert problems(write("extends: b.yaml", "a.yaml")) == [
        "b.yaml:2  extends: goes round in a circle: a.yaml extends b.yaml extends a.yaml. "
        "Remove one of them."
    ]


@pytest.mark.parametrize("text", ["", "- a list", "just words"])
def test_a_file_that_is_not_a_mapping_is_refused(write, text):
    assert "is not a scenario" in problems(write(text))[0]


def test_a_network_given_as_the_scenario_is_recognised(write):
    assert "with `network`" in problems(write(pp.to_json(small_net()), "net.json"))[0]


def test_a_mistyped_name_gets_the_nearest():
    assert 'Did you mean "winter-peak"?' in problems("winter_peak")[0]


def test_a_problem_in_a_parent_is_placed_there(write):
    write("seed: 1\nduration: 3", "base/parent.yaml")
    assert problems(write("extends: base/parent.yaml"))[0].startswith(
        "base/parent.yaml:2  duration"
    )


def test_names_are_not_checked_against_the_wrong_network(write):
    name = write("network: {fille: x.json}\nders: {named: [{bus: A1, kind: solar, size: 1 MW}]}")
    assert len(problems(name)) == 1


def test_sections_merge_and_lists_and_distributions_are_replaced(write):
    scenario = resolved(
        write("""
            extends: wan-outage
            households:
            comms:
              links:
                wan: {latency: {distribution: uniform, low: 1 s, high: 2 s}, bursts: null}
                nan: {loss: 5%}
            frequency: {losses: []}
        """)
    )
    wan, nan = scenario.comms.links.wan, scenario.comms.links.nan
    assert (wan.latency.high_ms, wan.latency.sigma, wan.loss, wan.bursts) == (
        2000,
        None,
        0.02,
        None,
    )
    assert (nan.loss, nan.bandwidth_bit_s) == (0.05, 250_000)
    assert (scenario.name, scenario.description, scenario.frequency.losses) == ("study", "", ())


def test_overrides_reach_into_lists_and_take_python_values():
    changes = {
        "network.outages[0].start": "17:00",
        "frequency.losses.1": {"at": "1 h", "size": "1 GW"},
    }
    scenario = resolved("winter-peak", duration=timedelta(hours=2), **changes)
    (outage,) = scenario.network.outages
    assert (outage.transformer, outage.start, scenario.duration_ms) == ("auto", "17:00", 7_200_000)
    assert [loss.size_kw for loss in scenario.frequency.losses] == [1_320_000, 1_000_000]


def test_a_path_is_relative_to_the_file_that_states_it(write):
    write(pp.to_json(small_net()), "base/net.json")
    write("network: {file: net.json}", "base/parent.yaml")
    assert cosim.check(write("extends: base/parent.yaml"))["buses"] == 5


def test_events_outside_the_run_are_noted():
    notes = cosim.check(overrides={"start": "2026-01-14 22:00", "duration": "1 h"})["notes"]
    assert [note.split()[0] for note in notes] == ["network.outages[0]", "frequency.losses[0]"]


@pytest.mark.parametrize("name", cosim.list_scenarios())
def test_what_init_writes_is_the_bundled_scenario(name, tmp_path):
    copy = cosim.init(tmp_path / f"{name}.yaml", name)
    assert resolved(copy) == resolved(name)


def test_a_ders_outage_and_a_wrong_reading_outside_the_run_are_noted():
    overrides = {
        "duration": "1 h",
        "households.count": 100,
        "ders.outages": [{"der": 0, "start": "12:00"}],
        "dso.estimation.enabled": True,
        "dso.estimation.wrong_readings": [{"bus": 1, "factor": 1.1, "start": "13:00"}],
    }
    notes = " ".join(cosim.check(overrides=overrides)["notes"])
    assert "ders.outages[0] (12:00) is outside" in notes
    assert "wrong_readings[0] (13:00) is outside" in notes
