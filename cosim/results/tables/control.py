"""The tables of the DERMS's bands and the DSO's estimates."""

from cosim.results.tables.columns import BUS, FLAG, HOLDS, REAL, TEXT, TIME, WHOLE, Table

TABLES = {
    "bands": Table(
        "The DERMS's ten bands for each half hour, as the ESO received them.",
        {
            "time start": (TIME, "When it nominated, and the half hour."),
            "service": (TEXT, "`active` or `reactive`."),
            "band": (WHOLE, "From 1 to 10."),
            "low high": (REAL, "The change in kW or kvar sent to the grid that may be instructed."),
            "cost_gbp_per_h": (REAL, "With the expected use."),
            "nominated": (FLAG, "Whether the ESO took it."),
        },
    ),
    "set_points": Table(
        "Each change to a DER's set-point, as it was sent. Powers are positive when injected.",
        {
            "time": (TIME, "When it was sent."),
            "sender": (TEXT, "`derms` or `dso`."),
            "der": (WHOLE, "Its number."),
            "kw kvar": (
                REAL,
                "The DERMS's changes, or the DSO's cap and set-point. Empty for none.",
            ),
            "message_id": (WHOLE, "As in `messages`."),
        },
    ),
    "tracking": Table(
        "Each network step under an instruction or a set-point, and the one after.",
        HOLDS
        | {
            "instructed_kw instructed_kvar": (
                REAL,
                "The ESO's change in what is sent to the grid.",
            ),
            "given_kw given_kvar": (
                REAL,
                "The true change, against a flow without the set-points.",
            ),
            "breaks_limit": (FLAG, "Whether they made a broken limit worse."),
        },
    ),
    "estimates": Table(
        "Each of the DSO's estimates. `network` has the truth.",
        {
            "time measured": (TIME, "When it was made, and the time of its newest live reading."),
            "min_voltage_pu max_voltage_pu max_loading_percent": (REAL, "As it believed."),
            "sd_pu": (REAL, "The largest standard deviation of a voltage."),
            "loading_sd_percent": (REAL, "The standard deviation of that loading."),
            "believes_violation": (FLAG, "Of a voltage limit."),
            "sees_enough": (
                FLAG,
                "It has live readings and every tap, and no voltage is too unsure.",
            ),
            "live_readings": (WHOLE, "Those that it used."),
            "uses_meter_sums": (FLAG, "Or else standard profiles alone."),
            "surprises": (TEXT, "The buses where the readings overruled what it had expected."),
            "suspects": (TEXT, "The readings that it gave under half their weight."),
        },
    ),
    "meter_advice": Table(
        "The best five places for one more live voltage meter, best first.",
        {"time": (TIME, "When the believed voltages were nearest a limit, for which it is judged.")}
        | BUS
        | {
            "name": (TEXT, "The bus's name."),
            "sd_pu sd_with_meter_pu": (REAL, "The RMS over all buses of the standard deviation."),
        },
    ),
}
