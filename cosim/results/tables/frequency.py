"""The tables of the system frequency, and of the homes that answer it."""

from cosim.results.tables.columns import HOLDS, REAL, TEXT, TIME, WHOLE, Table

TABLES = {
    "frequency": Table(
        "Every fine step, each second while away from 50 Hz, and otherwise each minute.",
        {
            "time": (TIME, "Of the sample."),
            "frequency_hz": (REAL, "The system frequency."),
            "rocof_hz_per_s": (REAL, "Its change over the last 500 ms."),
            "demand_mw": (REAL, "National demand before any response."),
            "infeed_loss_mw": (REAL, "Generation lost so far, with embedded generation."),
            "area_change_mw": (REAL, "The area's change in demand, scaled to GB."),
            "generators_mw": (REAL, "Primary and secondary response."),
            "dynamic_mw tripped_demand_mw fast_reserve_mw": (REAL, "What each service gives."),
            "disconnected_mw": (REAL, "Demand cut off, before `disconnection.net`."),
        },
    ),
    "frequency_events": Table(
        "Each loss, trip and disconnection, and the start of fast reserve.",
        {
            "time": (TIME, "When it took effect."),
            "event": (
                TEXT,
                "infeed loss, embedded trip, tripped demand, fast reserve or disconnection.",
            ),
            "name": (TEXT, "A loss's name, or a relay's setting."),
            "mw frequency_hz": (REAL, "Its full size in GB, and the frequency then."),
        },
    ),
    "recorded_frequency": Table(
        "A trace that is compared with the model.",
        {"time": (TIME, "In the run."), "frequency_hz": (REAL, "As recorded.")},
    ),
    "dynamic_services": Table(
        "Each dynamic service that has a size, at the times of `frequency`.",
        {
            "time": (TIME, "Of the sample."),
            "service": (TEXT, "`containment`, `moderation` or `regulation`."),
            "mw charge_percent": (REAL, "What it injects, and its state of charge."),
        },
    ),
    "load_groups": Table(
        "Each enrolled load group, while any is off or catching up.",
        HOLDS
        | {
            "group": (TEXT, "`cold` (with devices), `wet`, `cooking`, `inline` or `lighting`."),
            "control": (TEXT, "`local` or `central`."),
            "off_percent": (REAL, "Of the homes that have it enrolled."),
            "shed_mw": (REAL, "Scaled to GB; negative in the rebound."),
        },
    ),
    "reports": Table(
        "Each minute's reports of what homes can shed, on each tier of their route.",
        {
            "time": (TIME, "When they were sent."),
            "tier": (TEXT, "`nan`, `man` or `wan`."),
            "messages values bytes": (
                WHOLE,
                "In the area, whether or not they arrived; not resends.",
            ),
            "busiest_values": (WHOLE, "What counts towards the tier's peak."),
            "gb_values gb_bytes": (REAL, "Scaled to GB."),
        },
    ),
    "picture": Table(
        "What the ESO believes that homes can shed, and the truth. Powers are national.",
        HOLDS
        | {
            "true_cold_mw true_wet_mw true_cooking_mw": (REAL, "What enrolled, armed groups draw."),
            "seen_cold_mw seen_wet_mw seen_cooking_mw": (REAL, "What reports have told the ESO."),
            "age_s": (REAL, "The mean for each kW that it sees; empty while it sees none."),
            "held_mw ideal_mw": (REAL, "Response on generators, and what the truth calls for."),
        },
    ),
}
