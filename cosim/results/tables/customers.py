"""The tables of what customers drew."""

from cosim.results.tables.columns import BUS, CUSTOMER, FLAG, HOLDS, REAL, TEXT, Table

TABLES = {
    "demand": Table(
        "Each population at each of its steps.",
        HOLDS
        | {
            "population": (TEXT, "`households`, `sites` (all business demand) or `ders`."),
            "demand_kw": (REAL, "Net of its own generation."),
            "dso_relief_kw eso_relief_kw": (REAL, "Demand avoided under each buyer's calls."),
            "triad_relief_kw sustain_h_relief_kw": (
                REAL,
                "Likewise, under warnings and schedules.",
            ),
            "payback_kw": (REAL, "Extra demand after orders."),
            "frequency_relief_kw": (REAL, "Shed by relays; negative while cycles catch up."),
        },
    ),
    "customers": Table(
        "Each home, site and DER over the whole run.",
        CUSTOMER
        | BUS
        | {
            "phase": (TEXT, "`a`, `b` or `c`, or `abc` if it is balanced."),
            "enrolled": (FLAG, "Whether it takes orders."),
            "energy_kwh": (REAL, "Net import."),
            "relief_kwh": (REAL, "Demand avoided under orders, less payback."),
        },
    ),
}
