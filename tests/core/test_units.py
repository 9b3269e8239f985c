import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from cosim.core import units
from cosim.core.settings import Count, Duration, Hertz, Label, Power, Settings, Share, setting
from cosim.core.units import BIT_RATE, POWER, TEMPERATURE, TIME, next_multiple, round_up
from support.models import quick

DIMENSIONS = [value for value in vars(units).values() if isinstance(value, units.Dimension)]


@pytest.mark.parametrize(
    ("dimension", "text", "value"),
    [
        (TIME, "30 s", 30_000),
        (TIME, "1.5h", 5_400_000),
        (TIME, " 2 minutes ", 120_000),
        (TIME, "5\N{NO-BREAK SPACE}min", 300_000),
        (TIME, 0, 0),
        (POWER, "1_320 MW", 1_320_000),
        (POWER, "2.01 MW", 2010),
        (POWER, "5e2 W", 0.5),
        (BIT_RATE, "250 kbps", 250_000),
        (TEMPERATURE, "-3 °C", -3),
    ],
)
def test_a_quantity_is_read_in_the_unit_used_inside(dimension, text, value):
    assert dimension.parse(text) == value


@pytest.mark.parametrize(
    ("dimension", "text", "message"),
    [
        (TIME, 30, '30 has no unit. Write "30 s" or "30 ms".'),
        (TIME, "30 kW", "one of these units: ms, s, min, h, d."),
        (TIME, True, "is not a duration"),
        (TIME, "1e999 s", "is not a duration"),
        (POWER, "1,320 MW", "is not a power"),
        (POWER, "1__3 MW", "is not a power"),
        (POWER, "5 mW", "is not a power"),
        (TEMPERATURE, 0, "has no unit"),
    ],
)
def test_a_doubtful_quantity_is_refused_with_a_remedy(dimension, text, message):
    with pytest.raises(ValueError) as raised:
        dimension.parse(text)
    assert message in str(raised.value)


def test_a_quantity_is_written_in_its_most_natural_unit():
    times = [TIME.format(ms) for ms in (0, 1500, 90_000, 7_200_000)]
    assert times == ["0 ms", "1500 ms", "90 s", "2 h"]
    assert [POWER.format(kw) for kw in (0.5, 17_500, 1_320_000)] == ["500 W", "17.5 MW", "1.32 GW"]


@quick
@given(st.decimals(-9999, 9999, places=3))
def test_a_written_quantity_is_read_back_exactly(number):
    for dimension in DIMENSIONS:
        for unit in dimension.units:
            value = dimension.parse(f"{number} {unit}")
            assert dimension.parse(dimension.format(value)) == value


def test_rounding_up_keeps_a_multiple_and_the_next_multiple_passes_it():
    assert [round_up(ms, 20) for ms in (-1, 0, 1, 20)] == [0, 0, 20, 20]
    assert [next_multiple(ms, 20) for ms in (-1, 0, 1, 20)] == [0, 20, 20, 40]


class Example(Settings):
    delay_ms: Duration = setting("2 min", "")
    size_kw: Power = setting("1 MW", "")
    trip_hz: Hertz = setting("49.7 Hz", "")
    share: Share = setting("5%", "")
    count: Count = setting(1, "")
    bus: Label = setting(0, "")


def test_users_write_units_in_values_and_the_code_reads_them_in_names():
    example = Example(delay="1.1 s")
    assert (example.delay_ms, example.size_kw, example.share) == (1100, 1000, 0.05)
    assert example.model_dump(by_alias=True)["delay"] == "1100 ms"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"delay": "0.5 ms"}, "finer than the clock"),
        ({"delay": "-1 s"}, "cannot be negative"),
        ({"delay": "1e9 d"}, "too long"),
        ({"size": "1e308 GW"}, "finite"),
        ({"trip": "50 Hz"}, "from 47 Hz to 49.98 Hz"),
        ({"share": 5}, "is not a share"),
        ({"share": "nan"}, "is not a share"),
        ({"count": True}, "is not a number"),
        ({"bus": 1.5}, "neither a name nor an index"),
        ({"delay_ms": 5}, "not permitted"),
    ],
)
def test_an_impossible_setting_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Example(**keys)
