"""The tables of the communication network."""

from cosim.results.tables.columns import HALF_HOUR, REAL, TEXT, WHOLE, Table

LINK_DROPS = ("lost", "buffer_full", "link_down", "expired")

TABLES = {
    "messages": Table(
        "All operator, site and DER traffic, and that of a sample of homes.",
        {
            "id": (WHOLE, "Unique in the run."),
            "cause_id": (
                WHOLE,
                "The message that led to it. Empty if a clock or a local measurement did.",
            ),
            "kind": (
                TEXT,
                "telemetry, reading, tender, bid, offer, requirement and allocation (of a joint "
                "clearing), award, results, dispatch, activation, statement, enrolment and "
                "contract (of Sustain-H), warning, volumes, position, price, price:day, report, "
                "command, ack, `reading:` and a kind of other metering traffic, or `policy:` and a "
                "letter's own kind.",
            ),
            "sender receiver": (TEXT, "Nodes of the communication network."),
            "sent_ms": (WHOLE, "Since the start of the run."),
            "delivered_ms": (WHOLE, "When the first copy arrived; empty if none did."),
            "size_bytes": (WHOLE, "Of each copy."),
            "outcome": (
                TEXT,
                "delivered, in_flight, lost, buffer_full, link_down, node_down or expired.",
            ),
            "attempts copies": (
                WHOLE,
                "How many times it was sent, and how many times it arrived.",
            ),
        },
    ),
    "hops": Table(
        "Each try at each link, by each copy of the messages that were kept.",
        {
            "message_id": (WHOLE, "Its row in `messages`."),
            "attempt": (WHOLE, "Which of the sender's copies, from 1."),
            "node link": (
                TEXT,
                "Where it was, and the link that it tried; none if it died at the node.",
            ),
            "offered_ms": (REAL, "Since the start of the run."),
            "queue_ms transit_ms": (REAL, "Waiting for the link; then transmission and latency."),
            "outcome": (TEXT, "`crossed`, or the cause of its death as in `messages`."),
        },
    ),
    "link_traffic": Table(
        "Each link in each half hour. Homes' own links share one row, `han`.",
        {
            **HALF_HOUR,
            "link link_class": (TEXT, "Its name and class."),
            "messages bytes": (WHOLE, "Offered to it, counting every copy."),
            "mean_queue_ms": (REAL, "Waiting to be transmitted."),
            "mean_delay_ms max_delay_ms": (REAL, "Queueing, transmission and latency."),
            " ".join(LINK_DROPS): (WHOLE, "Copies dropped, by cause."),
        },
    ),
}
