"""Which homes may join a Sustain-H portfolio."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from cosim.core.words import listed
from cosim.input.enrolment_file import ASSETS, Home, Zone, district
from cosim.input.mpans import mpan_fault


@dataclass(frozen=True)
class Rules:
    """`elsewhere` names each MPAN's portfolio. Without `zones`, a home may lie anywhere."""

    season: str
    zones: Mapping[str, Sequence[Zone]] | None
    elsewhere: Mapping[str, str]
    other_products: Collection[str]

    def zone(self, home: Home) -> Zone | None:
        """One that is open, if the home lies in several."""
        zones = self.zones or {}
        found = zones.get(home.postcode) or zones.get(district(home.postcode) or "", ())
        return max(found, key=lambda zone: self.season in zone.seasons, default=None)

    def reasons(self, homes: Sequence[Home]) -> list[list[str]]:
        """Why each home is turned down. One that is accepted has none."""
        entries: dict[str, list[Home]] = {}
        for home in homes:
            entries.setdefault(home.mpan, []).append(home)
        return [list(self._faults(home, entries[home.mpan])) for home in homes]

    def _faults(self, home: Home, entries: Sequence[Home]) -> Iterator[str]:
        if fault := mpan_fault(home.mpan):
            yield fault
        elif any(replace(entry, row=home.row) != home for entry in entries):
            yield f"rows {listed(str(entry.row) for entry in entries)} differ but have this MPAN"
        elif home is not entries[0]:
            yield f"it repeats row {entries[0].row}"
        if not any(home.assets.values()):
            yield "it has no charger, heat pump or battery"
        if not district(home.postcode):
            yield "the postcode is not valid"
        elif not (zone := self.zone(home)) and self.zones is not None:
            yield "the postcode is in no constraint zone"
        elif zone and self.season not in zone.seasons:
            yield f"its zone{f' {zone.code}'.rstrip()} is closed in {self.season}"
        if home.mpan in self.elsewhere:
            yield f"it is in the portfolio of {self.elsewhere[home.mpan]}"
        if home.other_product or home.mpan in self.other_products:
            yield "its assets serve another of the DSO's products"


def count_assets(homes: Sequence[Home]) -> dict[str, int]:
    return {"homes": len(homes)} | {a: sum(home.assets[a] for home in homes) for a in ASSETS}
