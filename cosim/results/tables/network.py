"""The tables of the network's power flows."""

from cosim.results.tables.columns import BUS, FLAG, HOLDS, REAL, TEXT, TIME, WHOLE, Table


def _phases(pattern: str) -> str:
    return " ".join(map(pattern.format, "abc"))


_ELEMENT = {
    "element": (TEXT, "The pandapower table."),
    "index": (WHOLE, "The index in that table."),
    "name": (TEXT, "The element's name."),
}

TABLES = {
    "network": Table(
        "The whole network at each power flow.",
        HOLDS
        | {
            "converged": (FLAG, "If false, the flows are empty."),
            "import_kw import_kvar": (REAL, "From the supply points."),
            "demand_kw": (REAL, "Net demand of homes, businesses and DERs."),
            "other_kw": (
                REAL,
                "Net demand of the file's own generators, shunts and remaining loads.",
            ),
            "losses_kw": (REAL, "In lines and transformers."),
            "unsupplied_kw": (REAL, "What customers without supply would have used."),
            "max_loading_percent": (REAL, "Of the most loaded branch."),
            "min_voltage_pu max_voltage_pu": (REAL, "Over the buses with supply, and all phases."),
            "overloaded outside_voltage": (
                TEXT,
                "The branch and the bus furthest beyond their limits, if any is.",
            ),
            "substation": (TEXT, "The one that reports on that branch, or else on that bus."),
        },
    ),
    "buses": Table(
        "Each bus at each recorded time.",
        HOLDS
        | BUS
        | {
            "vm_pu": (REAL, "Empty without supply, or without a solution."),
            "supplied": (FLAG, "Whether its customers are connected to a source."),
            "p_kw q_kvar": (REAL, "Net demand of homes, businesses and DERs."),
        },
    ),
    "branches": Table(
        "Each line and transformer at each recorded time.",
        HOLDS | _ELEMENT | {"loading_percent": (REAL, "Current over rating, as in pandapower.")},
    ),
    "network_phases": Table(
        "In a three-phase run, the whole network's phases at each power flow.",
        HOLDS
        | {
            _phases("demand_{}_kw"): (REAL, "Net demand of homes, businesses and DERs."),
            _phases("min_voltage_{}_pu"): (REAL, "Over the buses with supply."),
            _phases("max_voltage_{}_pu"): (REAL, "Likewise."),
            "max_unbalance_percent": (REAL, "The highest in `bus_phases`."),
            "most_unbalanced": (TEXT, "The name of that bus."),
            "max_neutral_current_a": (REAL, "The highest in `branch_phases`."),
        },
    ),
    "bus_phases": Table(
        "In a three-phase run, the phases of each row of `buses`, whose `vm_pu` is their mean.",
        HOLDS
        | BUS
        | {
            _phases("vm_{}_pu"): (REAL, "Phase to earth."),
            "unbalance_percent": (REAL, "Negative- over positive-sequence voltage."),
            _phases("p_{}_kw"): (REAL, "Net demand of homes, businesses and DERs."),
            _phases("q_{}_kvar"): (REAL, "Likewise."),
        },
    ),
    "branch_phases": Table(
        "In a three-phase run, the phases of each row of `branches`, which has the worst.",
        HOLDS
        | _ELEMENT
        | {
            _phases("loading_{}_percent"): (REAL, "Current over rating."),
            "neutral_current_a": (
                REAL,
                "Amperes in neutral and earth together; for a transformer, on its lower side.",
            ),
        },
    ),
    "network_changes": Table(
        "Outages, switching and tap changes.",
        HOLDS | _ELEMENT | {"column": (TEXT, "What changed."), "value": (REAL, "Its new value.")},
    ),
    "conflicts": Table(
        "Each power flow in which a limit was broken, or made a point worse, by another's doing.",
        {
            "time end": (TIME, "The step."),
            "cause": (TEXT, "`eso` (calls) or `supplier` (prices and warnings), with payback."),
            "limit": (TEXT, "The one that was harmed most."),
            "excess_percent": (REAL, "How far beyond that limit the cause took it, in points."),
            "kw": (REAL, "The least that would have to be cut, in the best places, to undo it."),
        },
    ),
}
