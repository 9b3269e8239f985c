"""Populations on their own, driven by hand."""

import numpy as np

from cosim.agents.households.model import Households
from cosim.agents.households.settings import HouseholdSettings
from cosim.agents.operators.service_settings import Tariff
from cosim.agents.orders import CONSTRAINT, ORDER
from cosim.agents.siting import Siting
from cosim.agents.weather import Weather, WeatherSettings
from cosim.core.messages import Outbox
from cosim.core.units import MINUTE, NEVER
from cosim.simulators.comms.topology import Numbering

PLAIN = {name: {"share": 0} for name in ("cars", "heat_pumps", "batteries", "solar")}


def siting(count):
    """Everyone on bus 0 of two, with node numbers from 10."""
    book = Numbering()
    book.add("settlement", 1)
    book.add("aggregator", 9)
    nodes = book.add("customer", count)
    return Siting(
        np.zeros(count, int), nodes, nodes, np.array([7, 8]), np.zeros(2), book, Outbox(1)
    )


def weather(context, **settings):
    return Weather(WeatherSettings.model_validate(settings), context.clock)


def homes(context, count, outdoors=None, tariff=None, **settings):
    """Homes with no cars, heat pumps, batteries or panels unless asked for."""
    settings = HouseholdSettings.model_validate(PLAIN | {"enrolled": 1} | settings)
    sky = weather(context, temperature=outdoors)
    return Households(context, settings, siting(count), sky, (20, 1000), Tariff(**tariff or {}))


def order(model, kw, version=1, until_ms=NEVER, service=CONSTRAINT, paced_ms=0):
    """The same order for every enrolled member."""
    nodes, outbox = model.siting.node[model.enrolled], Outbox(2)
    orders = np.zeros(len(nodes), ORDER)
    orders["kw"][:, service], orders["until_ms"][:, service] = kw, until_ms
    orders["version"], orders["paced_ms"] = version, paced_ms
    outbox.send("dispatch", 5, nodes, 0, 160, order=orders)
    return list(outbox.drain())


def drive(model, minutes, inboxes=None, supplies=None):
    """Step each minute. Returns the kW at bus 0; `inboxes` and `supplies` are keyed by minute."""
    kw = []
    for minute in range(minutes):
        inbox, supplied = (inboxes or {}).get(minute, []), (supplies or {}).get(minute)
        kw.append(model.advance(minute * MINUTE, inbox, supplied).kva[0].real)
    model.finish(minutes * MINUTE)
    return np.array(kw)
