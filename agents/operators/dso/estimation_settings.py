"""The section of a scenario for what the DSO can see."""

from typing import Annotated

from pydantic import Field, StrictBool

from cosim.core.settings import Interval, Label, Moment, Settings, Share, setting


class WrongReading(Settings):
    """A gross error in every live voltage reading at a bus."""

    bus: Label = setting(..., "The bus's name or index.")
    factor: Annotated[float, Field(ge=0, strict=True)] = setting(
        ..., "They read so many times the truth."
    )
    start: Moment = setting(..., "When it begins.")
    duration_ms: Interval | None = setting(None, "How long it lasts; to the end if left out.")


class Estimation(Settings):
    """The DSO estimates the network's state from a few live readings and day-old meter sums."""

    enabled: StrictBool = setting(
        False,
        "If false, substations report every limit exactly. A policy that regulates voltage "
        "turns it on.",
    )
    supply_point: StrictBool = setting(True, "Whether its P, Q and voltage are read live.")
    primaries: StrictBool = setting(True, "Likewise their busbars' voltage and transformers' load.")
    ders: StrictBool = setting(True, "Likewise each DER's P, Q and voltage.")
    meters: tuple[Label, ...] = setting([], "Further buses whose voltage is read live.")
    voltage_noise: Share = setting("0.2%", "A live voltage's standard deviation.", "assumed")
    power_noise: Share = setting("1%", "Likewise for a power or a loading.", "assumed")
    oldest_ms: Interval = setting("1 h", "A live reading is not used beyond this age.", "assumed")
    wrong_readings: tuple[WrongReading, ...] = setting([], "Faulty instruments.")
