"""Homes on day-ahead prices, driven by hand."""

import numpy as np
import pytest

from cosim.agents.households.tariff import DAY_AHEAD
from cosim.agents.operators.market import TariffDay
from cosim.core.messages import Outbox
from cosim.core.units import MINUTE
from support.customers import drive, homes
from support.models import context

LOW, NORMAL, HIGH = 39.9, 117.6, 672.0


def metered(prices, minutes, told=slice(None), **tariff):
    model = homes(context("2026-01-14 17:00", minutes * MINUTE), 1000, tariff={"share": 1} | tariff)
    nodes, outbox = model.siting.node[told], Outbox(2)
    content = np.empty(len(nodes), dtype=object)
    content.fill(TariffDay(0, np.array(prices)))
    outbox.send(DAY_AHEAD, 0, nodes, 0, 160, content=content)
    return drive(model, minutes, {0: outbox.drain()}), model


def test_what_is_put_off_comes_back_once_the_price_is_low():
    prices = [HIGH] * 4 + [LOW] * 2
    kw, model = metered(prices, 300, drop=0)
    usual_kw, usual = metered(prices, 300, told=slice(0))
    assert model.tariff.postponed > 20 and model.tariff.dropped == 0
    assert (kw[:120] <= usual_kw[:120] + 1e-9).all() and kw[140:180].sum() > usual_kw[140:180].sum()
    assert model.metered_kwh == pytest.approx(usual.metered_kwh)
    assert kw.sum() / 60 == pytest.approx(model.metered_kwh.sum())


def test_only_homes_that_heard_and_that_care_go_without():
    model = metered([HIGH] * 2, 60, told=slice(500), engaged=0.4)[1]
    is_less = model.metered_kwh < metered([NORMAL] * 2, 60)[1].metered_kwh - 1e-9
    assert not is_less[500:].any() and is_less[:500].mean() == pytest.approx(0.4, abs=0.07)


def test_a_relay_cannot_shed_a_cycle_that_a_price_has_already_moved():
    everything = {"wet": 1, "cooking": 1, "cold": 0}
    run = context("2026-01-14 17:00", 200 * MINUTE)
    tariff = {"share": 1, "engaged": 1, "shift": 1, "drop": 1}
    model, outbox = homes(run, 300, tariff=tariff, frequency_response=everything), Outbox(2)
    content = np.empty(300, dtype=object)
    content.fill(TariffDay(0, np.full(20, HIGH)))
    outbox.send(DAY_AHEAD, 0, model.siting.node, 0, 160, content=content)
    drive(model, 130, {0: outbox.drain()})
    assert model.tariff.dropped > 20 and not model._sheddable_w()[2].any()
