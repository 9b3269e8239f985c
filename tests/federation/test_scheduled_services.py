"""Sustain-H, the dynamic tariff and triads in the federation."""

import functools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.agents.policies import AggregatorPolicy, HouseholdPolicy, register
from support.models import SHARED, needs_shared
from support.runs import one_battery

COARSE = {
    "network.tap_control.enabled": False,
    "steps.network": "30 min",
    "dso.telemetry": "30 min",
}


def friday(**overrides):
    """The last delivery day of January, which has 22."""
    return _friday(json.dumps({k.replace("__", "."): v for k, v in overrides.items()}))


@functools.cache
def _friday(overrides):
    evening = {"start": "2026-01-30 15:30", "duration": "330 min", "households.count": 1000}
    return cosim.run("sustain-h-month", evening | COARSE | json.loads(overrides))


def homes_kw(result):
    demand = result.table("demand").query("population == 'households'")
    return demand.set_index("time")["demand_kw"].resample("30min").mean()


class TestSustainH:
    def test_a_day_earns_its_share_of_the_month_by_the_guides_rules(self):
        result = friday(aggregators__count=1)
        (day,) = result.table("sustain_h").itertuples()
        enrolled = result.table("customers").query("population == 'households' and enrolled")
        homes = result.agents("households").select(lambda h: h.row in set(enrolled["number"]))
        cars, pumps = (sum(homes.get(name)) for name in ("has_car", "has_heat_pump"))
        assert day.baseline_kw == pytest.approx(len(homes) + 0.6 * cars + 5.6 * pumps)
        assert day.highest_kw < 0.6 * day.unscheduled_kw and day.score == 1
        paid = (
            result.table("ledger").query("reason == 'sustain_h'").set_index("payer")["amount_gbp"]
        )
        gbp = 1.8 * (day.baseline_kw - day.target_kw) / 22
        assert paid.to_dict() == pytest.approx({"dso": gbp, "aggregator:0": 0.8 * gbp})
        assert result.summary["dso_cost_gbp"] == pytest.approx(gbp)

    def test_a_peak_appears_at_eight_and_staggering_removes_it(self):
        together = friday(aggregators__count=1)
        apart = friday(aggregators__count=1, aggregators__policy="staggered")
        kw, gentle_kw = homes_kw(together), homes_kw(apart)
        assert f"{kw.idxmax():%H}" == "20" and kw.max() > 1.4 * kw[:"2026-01-30 19:30"].max()
        assert gentle_kw.max() < 1.15 * kw[:"2026-01-30 19:30"].max()
        assert apart.summary["sustain_h_cost_gbp"] == together.summary["sustain_h_cost_gbp"]

    def test_a_bold_target_is_scored_on_the_steep_part_of_the_curve(self):
        @register("bold")
        class Bold(AggregatorPolicy):
            def target(self, view):
                return 0.4 * view.least_kw

        (day,) = (
            friday(aggregators__count=1, aggregators__policy="bold").table("sustain_h").itertuples()
        )
        ratio = (day.baseline_kw - day.highest_kw) / (day.baseline_kw - day.target_kw)
        assert 0.7 < ratio < 0.95 and day.score == pytest.approx(0.95 - 3 * (0.95 - ratio))

    def test_a_lost_schedule_costs_the_score_and_a_lost_reading_is_named_and_not_paid(self):
        outages = [
            {"node": "aggregator:0", "start": "15:30:02", "duration": "5 h"},
            {"node": "meter", "start": "18:20", "duration": "3 h"},
        ]
        unscheduled = friday(comms__outages=outages[:1]).table("sustain_h").set_index("seller")
        lost = unscheduled.loc["aggregator:0"]
        assert lost["highest_kw"] == lost["unscheduled_kw"] and lost["score"] < 0.5
        unread = friday(aggregators__count=1, comms__outages=outages[1:])
        assert unread.table("sustain_h")["score"].isna().all() and unread.table("ledger").empty
        assert any("Sustain-H paid nothing for 1 window" in note for note in unread.notes)

    def test_an_enrolment_that_is_lost_is_sent_again(self):
        outage = {"node": "dso", "start": "0 s", "duration": "20 min"}
        result = friday(start="2026-01-30 14:30", duration="6 h", comms__outages=[outage])
        assert result.table("sustain_h")["score"].gt(0.5).tolist() == [True] * 3

    def test_its_homes_serve_the_eso_outside_the_window_and_never_the_dso(self):
        out = [{"transformer": "auto", "start": "0 s"}]
        result = friday(duration="9 h", network__outages=out, households__represents=10**6)
        bids = result.table("bids").query("kind == 'homes'")
        assert set(bids["buyer"]) == {"eso"} and set(bids["start"].dt.hour) == {23}

    def test_a_run_with_no_whole_window_says_so(self):
        assert "no whole window" in " ".join(friday(duration="1 h").notes)

    def test_a_run_with_no_homes_for_it_or_no_contract_says_so(self):
        assert "has no homes" in " ".join(friday(duration="1 min", aggregators__count=0).notes)
        result = friday(comms__outages=[{"node": "dso", "start": "0 s"}])
        assert "3 windows of an aggregator for which settlement had no" in " ".join(result.notes)


class TestDynamicTariff:
    @staticmethod
    def run(**tariff):
        evening = {"start": "2026-01-14 17:00", "duration": "105 min", "households.count": 1000}
        links = {"comms.links.han.loss": tariff.pop("loss", 0)}
        return cosim.run("dynamic-tariff", evening | COARSE | links | {"supplier.tariff": tariff})

    def test_homes_are_billed_and_the_supplier_bears_what_it_bought_amiss(self):
        result = self.run(events=[{"start": "17:30", "duration": "1 h", "price": "high"}])
        table, ledger = result.table("tariff"), result.table("ledger")
        assert table["price_gbp_mwh"].tolist() == [117.6, 672, 672]
        kwh = table["mean_kw"].to_numpy() * 1000 / 2
        bills = ledger.query("payer == 'homes' and payee == 'supplier'")["amount_gbp"]
        assert bills.to_numpy() == pytest.approx(kwh * [0.1176, 0.672, 0.672], rel=1e-5)
        short_kwh = kwh - ledger.query("payer == 'supplier' and reason == 'energy'")["quantity_kwh"]
        gbp = np.where(short_kwh > 0, 0.03 * short_kwh, -0.02 * short_kwh).sum()
        assert result.summary["imbalance_cost_gbp"] == pytest.approx(gbp, rel=1e-3) and gbp > 0

    def test_homes_that_lose_the_notice_do_not_answer(self):
        told, half = self.run().summary, self.run(loss=0.5).summary
        assert half["tariff_informed_percent"] == pytest.approx(50, abs=5)
        ratio = half["high_price_response_percent"] / told["high_price_response_percent"]
        assert ratio == pytest.approx(0.5, abs=0.15)

    def test_the_suppliers_own_plan_is_announced_at_eight_the_day_before(self):
        seen = []

        @register("watching prices")
        class Watching(HouseholdPolicy):
            def turn_down(self, view):
                seen.append(view.day_ahead_gbp_mwh[0])
                return False

        homes = {"count": 20, "policy": "watching prices"}
        overrides = {"start": "2026-01-12 07:30", "duration": "22 h", "supplier.tariff.events": []}
        result = cosim.run("dynamic-tariff", overrides | COARSE | {"households": homes})
        notices = result.table("messages").query("kind == 'price:day'")
        assert set(notices["sent_ms"]) == {30 * 60_000} and len(notices) == 20
        assert seen[0] == 117.6 and seen[-1] == 39.9

    @needs_shared
    def test_the_trials_schedule_is_followed_and_the_folder_repeats_the_run(self):
        file = SHARED / "data/lcl/Tariffs.xlsx"
        result = self.run(events=[], file=file, date="2013-01-19")
        assert set(result.table("tariff")["price_gbp_mwh"]) == {672}
        assert cosim.run(result.path).summary == result.summary
        with pytest.raises(
            cosim.InputError, match=r"no price for 2026-01-14 period 35.*tariff.date"
        ):
            self.run(file=file)

    def test_an_event_off_the_half_hour_is_refused(self):
        with pytest.raises(cosim.InputError, match=r"events\[0\].start.*not on a half hour"):
            self.run(events=[{"start": "17:10", "duration": "1 h", "price": "low"}])


@pytest.mark.usefixtures("in_empty_folder")
class TestTriads:
    @staticmethod
    def run(day, **overrides):
        """Three triads at 17:00, and on 1 December a false alarm."""
        times = pd.date_range("2025-11-01", "2026-03-01", freq="30min", inclusive="left")
        mw = pd.Series(30_000, times)
        for date, peak in {
            "2025-12-01": 40,
            "2025-12-05": 45,
            "2026-01-14": 46,
            "2026-02-09": 44,
        }.items():
            mw[f"{date} 17:00"], mw[f"{date} 17:30"] = 1000 * peak, 35_000
        rows = (f"{t:%Y-%m-%d},{2 * t.hour + t.minute // 30 + 1},{x}\n" for t, x in mw.items())
        Path("winter.csv").write_text("SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND\n" + "".join(rows))
        triads = {"file": "winter.csv", "trigger": "39 GW", "charge": "30 GBP/kW"}
        times = {"start": f"{day} 15:30", "duration": "165 min", "network.outages": []}
        return one_battery(times | {"triads": triads} | overrides)

    def test_a_kw_off_in_one_triad_avoids_a_third_of_the_charge(self):
        result = self.run("2026-01-14")
        assert result.summary["triad_delivered_kwh"] == pytest.approx(2000)
        assert result.summary["triad_charges_avoided_gbp"] == pytest.approx(2000 * 30 / 3)
        paid = result.table("ledger").query("payer == 'supplier'")
        assert paid["amount_gbp"].tolist() == pytest.approx([20_000])
        assert cosim.run(result.path).summary == result.summary

    def test_a_false_alarm_earns_nothing(self):
        result = self.run("2025-12-01")
        assert result.summary["triad_delivered_kwh"] == pytest.approx(2000)
        assert result.summary["triad_charges_avoided_gbp"] == 0 and result.table("ledger").empty

    def test_only_what_is_unsold_answers_a_warning_and_only_if_that_arrives(self):
        held = {"eso": {"policy": "default", "reserve": "500 kW"}, "ders.represents": 1}
        assert self.run("2026-01-14", **held).summary["triad_delivered_kwh"] == pytest.approx(1500)
        cut = {"comms.outages": [{"node": "supplier", "start": "0 s"}]}
        assert self.run("2026-01-14", **cut).summary["triad_delivered_kwh"] == 0

    def test_part_of_a_winter_is_refused(self):
        Path("part.csv").write_text("SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND\n2026-01-14,35,40000\n")
        with pytest.raises(cosim.InputError, match="lacks 5,759 half hours of November 2025"):
            self.run("2026-01-14", **{"triads.file": "part.csv"})


@pytest.mark.usefixtures("in_empty_folder")
@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("Diesel,0.25", None),
        ("gas,1", 'kind "gas" is not a kind of site'),
        ("diesel,85", "is not in contracted units"),
        ("diesel,", "is blank"),
    ],
)
def test_a_file_of_sites_events_is_followed_or_refused_by_line(row, fault):
    Path("events.csv").write_text(f"kind,response\n{row}\n")
    sites = {"named": [{"bus": "A1", "kind": "diesel", "size": "200 kW"}], "events": "events.csv"}
    overrides = {"sites": sites, "ders.named": [], "duration": "40 min"}
    if fault:
        with pytest.raises(cosim.InputError, match=f"events.csv:2 .*{fault}"):
            one_battery(overrides)
    else:
        assert one_battery(overrides).table("demand")["dso_relief_kw"].max() == pytest.approx(50)
