"""The methods that the published cases of dynamic tariffs name."""

from typing import Literal

import numpy as np

from cosim.core.settings import Capacity, Interval, Moment, Power, Settings, Temperature, setting
from cosim.services.dtou.models import temperature_model
from cosim.studies.published.method import Method, Runs


class MeasuredEvent(Settings):
    start: Moment = setting(..., "Of its high price.")
    duration_ms: Interval = setting(..., "Likewise.")
    response_kw: Power = setting(..., "A home's mean fall in demand.")
    error_kw: Capacity = setting(..., "Its standard error.")
    temperature_c: Temperature = setting(..., "The mean outdoors.")


class _OfEvents(Method):
    events: tuple[MeasuredEvent, ...] = setting(..., "Of a trial.", min_length=1)


class MeanResponse(_OfEvents):
    """In W a home, with each event counting alike."""

    def compute(self, runs: Runs) -> float:
        return 1000 * float(np.mean([event.response_kw for event in self.events]))


class TemperatureTerm(_OfEvents):
    """In W a home, or W a home for each degree."""

    term: Literal["intercept", "slope"] = setting(..., "Of the temperature model.")

    def compute(self, runs: Runs) -> float | None:
        rows = [(event.temperature_c, event.response_kw, event.error_kw) for event in self.events]
        model = temperature_model(*np.transpose(rows))
        return 1000 * float(model.terms[int(self.term == "slope")]) if model else None


METHODS: dict[str, type[Method]] = {
    "mean_tariff_response": MeanResponse,
    "temperature_term": TemperatureTerm,
}
