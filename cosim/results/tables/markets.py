"""The tables of what was bought, called, delivered and paid for."""

from cosim.results.tables.columns import BUS, CUSTOMER, HALF_HOUR, REAL, TEXT, TIME, WHOLE, Table

_BUYER = {"buyer": (TEXT, "`dso` or `eso`.")}
_PAYS = {"buyer": (TEXT, "`dso`, `eso` or `supplier`.")}
_WINDOW = {"start end": (TIME, "The window of service.")}

TABLES = {
    "auctions": Table(
        "Each window that was cleared.",
        {"time": (TIME, "Of clearing.")}
        | _BUYER
        | {"service": (TEXT, "`constraint`, `response` or `reserve`.")}
        | _WINDOW
        | {
            "need_kw offered_kw accepted_kw shortfall_kw": (
                REAL,
                "In the area for the DSO; in GB for the ESO.",
            ),
            "bidders": (WHOLE, "The aggregators whose bids it had."),
            "price_gbp_mwh": (REAL, "The mean to be paid, for availability and expected use."),
        },
    ),
    "bids": Table(
        "Each bid that reached its buyer.",
        {"time": (TIME, "When it was decided.")}
        | _BUYER
        | {
            "seller": (TEXT, "The aggregator."),
            "lot": (WHOLE, "One site, one DER, or the aggregator's homes at one bus."),
            "kind": (TEXT, "`homes`, or the kind of site or DER."),
        }
        | BUS
        | _WINDOW
        | {
            "notice_ms": (WHOLE, "From an order's arrival to delivery."),
            "capacity_kw": (REAL, "All that the lot could give in the window, in the area."),
            "offered_kw accepted_kw response_kw": (REAL, "The last is the part taken as response."),
            "availability_gbp_mwh utilisation_gbp_mwh": (REAL, "The prices bid."),
            "cleared_gbp_mwh": (REAL, "The availability price to be paid, if it was accepted."),
            "weight": (
                REAL,
                "For the DSO, its effect over the best bus's. For the ESO, 1 unless withheld.",
            ),
            "outcome": (
                TEXT,
                "accepted, rejected, late, withheld (by the DERMS) or unanswered.",
            ),
        },
    ),
    "dispatch": Table(
        "Each call to an aggregator. It replaces that buyer's last call to that aggregator.",
        {"time": (TIME, "When it was sent.")}
        | _BUYER
        | {
            "seller": (TEXT, "The aggregator."),
            "kw": (REAL, "All the relief now wanted from it."),
            "lots": (WHOLE, "How many of its lots are called."),
            "measured": (TIME, "When the measurement behind the call was taken."),
            "message_id": (WHOLE, "Its row in `messages`."),
        },
    ),
    "responses": Table(
        "Each change of order that a customer took up.",
        {"time": (TIME, "When it was taken up.")}
        | CUSTOMER
        | {
            "message_id": (WHOLE, "The order's row in `messages`, if that was kept."),
            "kw more_kw": (REAL, "The relief that it asks for, and the change in that."),
            "starts": (TIME, "When it takes effect, after any notice and lateness."),
        },
    ),
    "policy_figures": Table(
        "What your own policies record.",
        {
            "time": (TIME, "When it was recorded."),
            "agent": (TEXT, "The policy's node, or its population's class of node."),
            "name": (TEXT, "As the policy gave it."),
            "value": (REAL, "As the policy gave it."),
        },
    ),
    "deliveries": Table(
        "Each contract in each half hour that was settled.",
        HALF_HOUR
        | _PAYS
        | {
            "service": (TEXT, "As in `auctions`, or `triad`."),
            "seller kind": (TEXT, "As in `bids`."),
            "lot": (WHOLE, "As in `bids`."),
            "contracted_kwh called_kwh": (REAL, "Held ready, and called."),
            "due_kwh": (REAL, "Called, once the lot's notice had run."),
            "true_kwh": (REAL, "The relief that it really gave under that service's orders."),
            "metered_kwh": (REAL, "Its share of baseline less readings, which is net of payback."),
            "paid_kwh": (REAL, "That, held between zero and what was called."),
            "unread_meters": (WHOLE, "Those that lacked a reading or a baseline, and count for 0."),
            "own_cost_gbp": (REAL, "What standing by and giving it cost the customers."),
        },
    ),
    "call_outcomes": Table(
        "What became of the DSO's calls on each lot on each day, whether or not it was settled. A "
        "day on which it should have called, and did not, has one row with no lot.",
        {
            "time": (TIME, "The day's first step."),
            "seller kind": (TEXT, "As in `bids`."),
            "lot": (WHOLE, "As in `bids`."),
            "aware": (
                REAL,
                "The share of the day's need that the DSO knew of and had contracts for.",
            ),
            "due_kwh": (REAL, "Called, once the lot's notice had run."),
            "reached_kwh": (
                REAL,
                "Of that, what customers had held orders for through their notice.",
            ),
            "given_kwh": (REAL, "What they truly gave for that."),
        },
    ),
    "sustain_h": Table(
        "Each aggregator's window of Sustain-H on each weekday.",
        {
            "time": (TIME, "When the window opened."),
            "seller window": (TEXT, "The aggregator, and `morning` or `evening`."),
            "homes unread_meters": (WHOLE, "In its portfolio, and those that lacked a reading."),
            "baseline_kw target_kw": (REAL, "From its contract."),
            "highest_kw unscheduled_kw": (REAL, "The highest half hour, and the same left alone."),
            "score": (REAL, "Empty, as the last two are, if a reading was missing."),
            "earned_gbp": (REAL, "The day's share of the month's payment."),
        },
    ),
    "tariff": Table(
        "The homes on the dynamic tariff in each half hour.",
        HALF_HOUR
        | {
            "price_gbp_mwh": (REAL, "As the supplier set it."),
            "homes": (WHOLE, "How many they are."),
            "informed_percent": (REAL, "Those that took the price to be that."),
            "mean_kw sd_kw": (REAL, "Their mean, and the standard deviation between them."),
            "usual_kw usual_sd_kw": (REAL, "The same, had their appliances not answered prices."),
        },
    ),
    "ledger": Table(
        "Each payment, for the simulated area alone.",
        HALF_HOUR
        | {"payer payee": (TEXT, "Who pays whom. `wholesale` is the energy market.")}
        | _PAYS
        | {
            "reason": (
                TEXT,
                "availability, utilisation, penalty, triad, sustain_h, energy or imbalance. For "
                "bands, the first two begin with `active_` or `reactive_`.",
            ),
            "lot": (WHOLE, "As in `bids`; empty if it is not for one."),
            "quantity_kwh": (REAL, "What it is for: kvarh if reactive, and empty for Sustain-H."),
            "amount_gbp": (REAL, "The payment."),
        },
    ),
}
