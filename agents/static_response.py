"""The relay that sets static response off. The ESO and each battery measure for themselves."""

from cosim.agents.operators.settings import StaticResponse


class Trigger:
    """Armed batteries give their power from `from_ms` until `until_ms`."""

    def __init__(self, settings: StaticResponse) -> None:
        self._settings, self.from_ms, self.until_ms = settings, 0, 0
        self.levels_hz = {settings.trigger_hz} if settings.size_kw else set()
        self._is_low = False

    def sense(self, now: int, hz: float) -> bool:
        """Whether this sets it off, which takes a fresh fall while it is at rest."""
        was_low = self._is_low
        self._is_low = hz < min(self.levels_hz, default=0)
        if is_set_off := self._is_low and not was_low and now >= self.until_ms:
            self.from_ms = now + self._settings.delay_ms
            self.until_ms = self.from_ms + self._settings.lasts_ms
        return is_set_off
