import pytest

from cosim.core.words import minutes


@pytest.mark.parametrize(
    ("count", "said"),
    [(0, "0 minutes"), (1.02, "1 minute"), (12.34, "12.3 minutes"), (1.2e6, "1,200,000 minutes")],
)
def test_minutes_are_written_out_to_a_tenth(count, said):
    assert minutes(count) == said
