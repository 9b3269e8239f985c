"""Why a limit stayed broken as long as it did, or what became of one message."""

from dataclasses import replace
from datetime import datetime

from cosim.core.errors import InputError, Problem
from cosim.core.units import NEVER
from cosim.results.folder import RunFolder
from cosim.simulators.frequency.busbar import NOMINAL_HZ, OPERATIONAL_HZ
from cosim.studies.explanation.chains import onward
from cosim.studies.explanation.episodes import episodes_of, other_spells
from cosim.studies.explanation.inquiry import Inquiry
from cosim.studies.explanation.journeys import chain_to
from cosim.studies.explanation.records import Records
from cosim.studies.explanation.timeline import Explanation, fate, follow, lapse, spent


def explain(run: RunFolder, at: str | datetime | None, message: int | None) -> Explanation:
    """The message, the trouble at that time, or else the longest overload or voltage violation."""
    records = Records(run)
    if message is not None:
        if at is not None:
            raise InputError(Problem("Give a time or a message, and not both."))
        return _message(records, message)
    at_ms, network = None if at is None else run.tick(at), records.table("network")
    for column in ("overloaded", "outside_voltage"):
        episodes = episodes_of(records, network, column)
        if found := [e for e in episodes if at_ms is None or e.start_ms <= at_ms < e.end_ms]:
            chosen = max(found, key=lambda e: e.end_ms - e.start_ms)
            why = Inquiry(records, chosen).explanation()
            return replace(why, finding=why.finding + other_spells(records, episodes, chosen))
    return _no_trouble(records, at_ms)


def _no_trouble(records: Records, at_ms: int | None) -> Explanation:
    """With no limit broken, it follows a call or a command instead."""
    calm = "No limit was broken" + ("." if at_ms is None else f" at {records.when(at_ms)}.")
    calm, calls = _low_frequency(records, at_ms) or calm, records.calls(("kw", ">", 0))
    if at_ms is not None:
        calls = calls[calls["time"] <= at_ms].iloc[::-1]
    if calls.empty:
        sent = ("sent_ms", "<=", NEVER if at_ms is None else at_ms)
        if len(commands := records.table("messages", ("kind", "==", "command"), sent)):
            first = _message(records, commands.sort_values("sent_ms")["id"].iat[0])
            about = "Here is the first of the ESO's commands that was kept."
            return replace(first, finding=f"{calm} {about} {first.finding}")
        finding = f"{calm} Nothing had been called."
        return Explanation(records.clock, finding, 0, 0, (), spent([], 0, 0))
    call = _message(records, calls["message_id"].iat[0])
    which = "the first call" if at_ms is None else "the last call before then"
    return replace(call, finding=f"{calm} Here is {which}. {call.finding}")


def _low_frequency(records: Records, at_ms: int | None) -> str:
    """What to say if the frequency broke its operational limits, at that time or at any."""
    trace = records.table("frequency")
    trace = trace if at_ms is None else trace[trace["time"] <= at_ms].tail(1)
    off_hz = (trace["frequency_hz"] - NOMINAL_HZ).abs()
    if not off_hz.max() > OPERATIONAL_HZ:
        return ""
    time_ms, hz = trace.loc[off_hz.idxmax(), ["time", "frequency_hz"]]
    when = records.when(int(time_ms))
    return f"The network kept its limits, but the frequency was {hz:.2f} Hz at {when}."


def _message(records: Records, message_id: int) -> Explanation:
    if not (0 <= message_id < NEVER and (upstream := chain_to(records, message_id))):
        remedy = "Take an id from `messages`. To keep every home's, set output.home_messages to 1."
        raise InputError(
            Problem(f"has no message {message_id}. {remedy}", place=str(records.run.path))
        )
    own, (chain, response) = upstream[-1], onward(records, [message_id])
    entries, spells = follow(chain, response)
    finding = f"Message {own.id}, {own.kind} from {own.sender} to {own.receiver}, {fate(own)}."
    if response:
        since = f"{lapse(response.starts_ms - chain[0].sent_ms)} after {chain[0].sender} began"
        finding += f" It took effect at {response.node} {since} the chain."
    elif chain[-1].id != own.id and chain[-1].delivered_ms is None:
        finding += f" It led to {chain[-1].kind} for {chain[-1].receiver}, which {fate(chain[-1])}."
    start_ms = chain[0].sent_ms
    end_ms = max(min(round(spells[-1][0]), records.clock.end_ms), start_ms) if spells else start_ms
    uses = spent(spells, start_ms, end_ms)
    return Explanation(records.clock, finding, start_ms, end_ms, tuple(entries), uses)
