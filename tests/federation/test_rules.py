"""The six rules of the design, in the whole federation."""

import dataclasses
import gc
import os
import subprocess
import sys
import weakref

import mesa
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cosim
from cosim.agents.operators.aggregator.agent import Aggregator
from cosim.agents.policies import DsoPolicy, register
from cosim.core.units import MINUTE
from cosim.federation.adapter import Adapter
from cosim.results.tables import TABLES
from support.models import quick
from support.runs import EVENING, evening, ms, one_battery


class TestAgentsKnowOnlyWhatTheyMeasureOrAreSent:
    def test_with_the_wan_cut_operators_change_nothing(self):
        cut = evening(comms__links__wan__loss=1)
        idle = evening(dso__policy="none", eso__policy="none")
        assert cut.summary["flexibility_delivered_kwh"] == cut.summary["flexibility_cost_gbp"] == 0
        assert cut.summary["messages_delivered"] == 0
        assert cut.summary["overload_minutes"] > 100
        pd.testing.assert_frame_equal(cut.table("network"), idle.table("network"))
        both = evening(comms__links__wan__loss=1, dso__policy="none")
        assert both.summary["overload_minutes"] == cut.summary["overload_minutes"]

    def test_with_every_link_cut_local_controls_still_act(self):
        links = {name: {"loss": 1} for name in ("han", "nan", "man", "wan", "operator")}
        summary = evening(comms__links=links).summary
        assert summary["frequency_shed_kwh"] > 0 and summary["tap_changes"] > 0

    def test_a_dso_with_contracts_and_no_telemetry_calls_nothing(self):
        result = one_battery({"comms.outages": [{"link": "wan:Primary", "start": "5 min"}]})
        assert (result.table("bids")["outcome"] == "accepted").any()
        assert result.table("dispatch").empty

    def test_a_policy_sees_the_network_as_it_was_when_its_telemetry_left(self):
        views = []

        @register("watching")
        class Watching(DsoPolicy):
            def dispatch(self, view):
                views.append(view)
                return 0

        result = one_battery({"dso.policy": "watching", "comms.links.wan.latency": "200 s"})
        loading = result.table("network")["max_loading_percent"]
        informed = [view for view in views if view.now_ms > 15 * MINUTE]
        assert len(informed) >= 50
        for view in informed:
            assert 200_000 <= view.age_ms[0] <= 261_000
            assert view.headroom.min() == 100 - loading[(view.now_ms - view.age_ms[0]) // MINUTE]
            assert all(isinstance(v, int | np.ndarray) for v in dataclasses.astuple(view))


class TestOneClock:
    @pytest.mark.parametrize(
        ("latency", "step", "arrivals_ms", "acts_ms"),
        [
            # Each crossing takes its latency, and a few nanoseconds that round up to 1 ms.
            ("0 ms", "1 ms", [1, 2, 3], 3),
            ("700 ms", "1 ms", [701, 1402, 2103], 2103),
            ("700 ms", "500 ms", [701, 1701, 2701], 3000),
            ("7 s", "5 s", [7001, 17_001, 27_001], 30_000),
        ],
    )
    def test_exact_times_from_an_outage_to_the_device(self, latency, step, arrivals_ms, acts_ms):
        steps = {"operators": step, "ders": step}
        result = one_battery({"comms.links.wan.latency": latency, "steps": steps})
        messages = result.table("messages").set_index("id")
        orders = messages[(messages["receiver"] == "der:0") & (messages["kind"] == "dispatch")]
        chain = [orders.sort_values("sent_ms").iloc[0]]
        while not np.isnan(chain[0]["cause_id"]):
            chain.insert(0, messages.loc[chain[0]["cause_id"]])
        assert [m["sender"] for m in chain] == ["substation:Primary", "dso", "aggregator:0"]
        assert chain[0]["sent_ms"] == 10 * MINUTE
        assert [m["delivered_ms"] - 10 * MINUTE for m in chain] == arrivals_ms
        demand = result.table("demand")
        assert (
            ms(result, demand.loc[demand["dso_relief_kw"] > 0, "time"])[0] == 10 * MINUTE + acts_ms
        )
        assert result.summary["dso_control_delay_s"] == acts_ms / 1000

    @pytest.mark.parametrize("every_ms", [20_000, 420_000, 2_700_000])
    def test_telemetry_keeps_its_times_while_the_dso_has_no_use_for_it(self, every_ms):
        result = one_battery({"dso.policy": "none", "dso.telemetry": f"{every_ms} ms"})
        reports = result.table("messages").query("kind == 'telemetry'").sort_values("sent_ms")
        assert reports["sent_ms"].unique().tolist() == list(range(0, 3_900_000, every_ms))
        assert (reports["delivered_ms"] - reports["sent_ms"] == 1).all()

    def test_the_overload_lasts_for_three_crossings_of_the_wan(self):
        assert one_battery({"comms.links.wan.latency": "150 s"}).summary["overload_minutes"] == 8

    def test_halving_the_reaction_steps_barely_moves_the_summary(self):
        steps = dict.fromkeys(("operators", "households", "sites", "ders"), "500 ms")
        usual, finer = evening().summary, evening(steps=steps | {"frequency": "10 ms"}).summary
        assert finer["overload_minutes"] == pytest.approx(usual["overload_minutes"], abs=1)
        assert finer["nadir_hz"] == pytest.approx(usual["nadir_hz"], abs=1e-3)
        for name in ("max_loading_percent", "min_voltage_pu", "household_energy_kwh"):
            assert finer[name] == pytest.approx(usual[name], rel=2e-3)
        for name in ("flexibility_delivered_kwh", "flexibility_cost_gbp"):
            assert finer[name] == pytest.approx(usual[name], rel=0.02)

    def test_relays_step_at_20_ms_in_the_dip_and_homes_by_the_minute_otherwise(self):
        result = evening(dso__policy="none", eso__policy="none")
        demand = result.table("demand")
        times = np.array(ms(result, demand.loc[demand["population"] == "households", "time"]))
        assert times[times < 100 * MINUTE].tolist() == list(range(0, 100 * MINUTE, MINUTE))
        assert (np.diff(times) == 20).sum() > 50

    def test_clock_times_follow_london_and_tables_are_in_utc(self):
        outage = {
            "start": "2026-07-01 12:00",
            "network.outages[0].start": "12:10",
            "duration": "20 min",
        }
        changes = one_battery(outage).table("network_changes")
        assert (
            str(changes.loc[changes["column"] == "in_service", "time"].iat[0])
            == "2026-07-01 11:10:00+00:00"
        )

    def test_markets_keep_to_settlement_half_hours_whenever_the_run_starts(self):
        ledger = one_battery({"start": "2026-01-14 09:47"}).table("ledger")
        assert sorted(set(ledger["time"].dt.strftime("%H:%M"))) == ["09:30", "10:00"]


class TestArraysCrossMosaik:
    @staticmethod
    def crossings(monkeypatch, homes):
        seen, step = [], Adapter.step

        def watched(self, time, inputs, max_advance):
            seen.extend(
                v for attrs in inputs.values() for values in attrs.values() for v in values.values()
            )
            return step(self, time, inputs, max_advance)

        with monkeypatch.context() as patch:
            patch.setattr(Adapter, "step", watched)
            cosim.run(overrides={"households.count": homes, "duration": "45 min"})
        return seen

    def test_a_hundred_times_the_homes_makes_no_more_crossings(self, monkeypatch):
        few, many = (len(self.crossings(monkeypatch, homes)) for homes in (100, 10_000))
        assert many < 1.1 * few

    def test_every_array_that_crosses_is_read_only(self, monkeypatch):
        def arrays(value):
            if isinstance(value, np.ndarray):
                return [value]
            parts = [value.header, *value.body.values()] if hasattr(value, "header") else value
            return (
                [a for part in parts for a in arrays(part)]
                if isinstance(parts, tuple | list)
                else []
            )

        found = arrays(self.crossings(monkeypatch, 100))
        assert len(found) > 300 and not any(array.flags.writeable for array in found)


class TestPopulationsAreMesaModels:
    def test_agents_can_be_selected_and_inspected(self):
        result = evening()
        homes = result.agents("households")
        assert isinstance(homes, mesa.agent.AgentSet) and len(homes) == 2000
        assert len(homes.select(lambda home: home.has_car)) == 200
        assert homes.agg("energy_kwh", sum) == pytest.approx(result.summary["household_energy_kwh"])
        assert set(homes.get("bus")) == set(result.network().load["bus"])
        assert set(result.agents("sites").get("kind")) == {"diesel", "chp", "hvac", "pumping"}
        assert sorted(result.agents("ders").get("kind")) == [
            "battery",
            "battery",
            "generator",
            "solar",
        ]
        assert len(result.agents("operators").select(agent_type=Aggregator)) == 3

    def test_a_selection_outlives_its_result(self):
        batteries = one_battery({"duration": "1 min"}).agents("ders").select(lambda der: True)
        gc.collect()
        assert batteries.get("kind") == ["battery"]

    def test_models_are_freed_with_their_result(self):
        result = one_battery({"duration": "1 min"})
        models = [
            weakref.ref(next(iter(result.agents(name))).model) for name in ("ders", "operators")
        ]
        folder = result.path
        del result
        gc.collect()
        assert [model() for model in models] == [None, None]
        assert not folder.exists()


class TestRandomnessIsKeyed:
    def test_latency_and_policy_leave_each_homes_habits_as_they_were(self):
        runs = evening(), evening(comms__links__wan__latency="5 min"), evening(dso__policy="none")
        tables = [run.table("customers").query("population == 'households'") for run in runs]
        # Relays hold cycles for a little longer or shorter, but all are long over.
        unasked = [(table["energy_kwh"] + table["relief_kwh"]).to_numpy() for table in tables]
        assert not np.allclose(tables[0]["energy_kwh"], tables[2]["energy_kwh"])
        assert unasked[1] == pytest.approx(unasked[0], abs=1e-9)
        assert unasked[2] == pytest.approx(unasked[0], abs=1e-9)

    def test_another_seed_gives_other_homes(self):
        runs = evening(), evening(seed=2)
        energies = [run.table("customers")["energy_kwh"] for run in runs]
        assert (energies[0] != energies[1])[:2000].all()

    def test_two_processes_with_different_hash_seeds_write_identical_tables(self, tmp_path):
        """The other process starts cold, and this one has whatever earlier runs left in it."""
        keys = EVENING | {"duration": "2 h"}
        command = [sys.executable, "-m", "cosim", "run", "wan-outage", "--out", tmp_path]
        command += [f"--set={key}={value}" for key, value in keys.items()]
        hash_seed = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
        subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": hash_seed}, check=True)
        one, other = cosim.run("wan-outage", keys), cosim.load(tmp_path)
        assert one.summary == other.summary
        unused = {"recorded_frequency", "dynamic_services", "reports", "picture", "policy_figures"}
        unused |= {"conflicts", "sustain_h", "tariff"}
        unused |= {"network_phases", "bus_phases", "branch_phases"}
        unused |= {"bands", "set_points", "tracking", "estimates", "meter_advice"}
        for name in TABLES:
            assert len(one.table(name)) or name in unused
            pd.testing.assert_frame_equal(one.table(name), other.table(name), check_exact=True)


class TestEverythingAddsUp:
    @settings(quick, max_examples=6)
    @given(
        seed=st.integers(0, 1000),
        loss=st.sampled_from([0, 0.2, 0.6]),
        latency_s=st.sampled_from([1, 40, 400]),
        gate=st.sampled_from(["2 min", "2 h"]),
        coordination=st.sampled_from(["joint", "dso-first"]),
    )
    def test_whatever_the_network_does(self, seed, loss, latency_s, gate, coordination):
        latency = {"distribution": "lognormal", "median": f"{latency_s} s", "sigma": 1}
        changes = {"households.count": 300, "duration": "2 h", "output.home_messages": 1}
        changes |= {
            "comms.links.wan": {"loss": loss, "latency": latency},
            "dso.gate": gate,
            "markets.coordination": coordination,
            "eso.gate": "20 min",
            "network.tap_control.enabled": False,
            "steps": dict.fromkeys(("operators", "households", "sites", "ders"), "10 s"),
        }
        result = cosim.run(overrides=EVENING | changes, seed=seed)
        summary, messages = result.summary, result.table("messages")

        outcomes = messages["outcome"].value_counts()
        assert messages["id"].is_unique and len(messages) == summary["messages_sent"]
        assert outcomes.get("delivered", 0) == summary["messages_delivered"]
        assert outcomes.get("in_flight", 0) == summary["messages_in_flight"]
        assert outcomes.get("lost", 0) + outcomes.get("expired", 0) == summary["messages_dropped"]
        caused = messages.dropna(subset="cause_id").merge(
            messages, left_on="cause_id", right_on="id"
        )
        assert len(caused) == messages["cause_id"].count()
        assert (caused["sent_ms_x"] >= caused["delivered_ms_y"]).all()

        network = result.table("network")
        used_kw = network[["demand_kw", "other_kw", "losses_kw"]].sum(axis=1)
        assert used_kw.to_numpy() == pytest.approx(network["import_kw"].to_numpy(), rel=1e-6)

        won = result.table("bids").query("accepted_kw > 0")
        assert (won["accepted_kw"] <= won["offered_kw"]).all()
        rivals = won.query("buyer == 'dso'").merge(won.query("buyer == 'eso'"), on="lot")
        rivals = rivals.query("start_x < end_y and start_y < end_x")
        shares = rivals.eval("accepted_kw_x / capacity_kw_x + accepted_kw_y / capacity_kw_y")
        assert (shares <= 1 + 1e-6).all()

        ledger = result.table("ledger")
        bought = ledger.loc[ledger["payer"].isin(["dso", "eso"]), "amount_gbp"].sum()
        assert bought == pytest.approx(summary["flexibility_cost_gbp"])
        assert ledger["amount_gbp"].sum() == pytest.approx(1.8 * bought)
        assert (ledger["payer"] != ledger["payee"]).all() and (ledger["amount_gbp"] >= 0).all()

    def test_customers_meters_add_up_to_the_networks_demand(self):
        result = evening(dso__policy="none", eso__policy="none", frequency__losses=[])
        supplied_kwh = result.table("network")["demand_kw"].sum() / 60
        demand = result.table("demand")
        business_kwh = demand.loc[demand["population"] == "sites", "demand_kw"].sum() / 60
        metered_kwh = result.table("customers").query("population != 'sites'")["energy_kwh"].sum()
        assert metered_kwh + business_kwh == pytest.approx(supplied_kwh, rel=1e-9)

    def test_shifted_energy_comes_back(self):
        only_cars = {"households": {"heat_pumps": {"share": 0}, "batteries": {"share": 0}}}
        only_cars |= {"sites.count": 0, "ders.count": 0, "duration": "18 h", "eso.policy": "none"}
        only_cars |= {"dso.telemetry": "5 min", "network.tap_control.enabled": False}
        summary = cosim.run(overrides=EVENING | only_cars).summary
        assert summary["flexibility_delivered_kwh"] > 100
        assert summary["payback_kwh"] == pytest.approx(summary["flexibility_delivered_kwh"])
