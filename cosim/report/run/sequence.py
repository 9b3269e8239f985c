"""Lays out an explanation as a sequence diagram. Rows are in order of time, and not to scale."""

from typing import Any

from cosim.studies.explanation.timeline import NETWORK, Explanation, details, fate

_WIDTH, _LEFT, _TOP, _ROW, _LINE = 1000, 150, 62, 30, 15


def sequence(explanation: Explanation) -> dict[str, Any]:
    entries = explanation.timeline
    ends = (n for e in entries for n in (e.node, e.message.receiver if e.message else e.node))
    nodes = [node for node in dict.fromkeys(ends) if node != NETWORK]
    gap = (_WIDTH - _LEFT) / max(len(nodes), 1)
    x = {node: round(_LEFT + gap * (number + 0.3)) for number, node in enumerate(nodes)}
    rows, y = [], _TOP
    for entry in entries:
        row = {"y": y, "time": explanation.stamp(entry.time_ms), "text": entry.text, "lines": []}
        if message := entry.message:
            start, end = x[entry.node], x[message.receiver]
            is_dead = message.delivered_ms is None
            rest = entry.text.partition(fate(message))[2]
            row |= {"shape": "lost" if is_dead else "arrow", "lines": list(details(message))[:8]}
            row |= {"text": f"{message.kind} {fate(message)}{rest}", "id": message.id}
            row |= {"x": min(start, end) + 8, "from": start}
            row["to"] = start + (end - start) * (0.6 if is_dead else 1)
        elif entry.node == NETWORK:
            row |= {"shape": "band", "x": _LEFT - 30}
        else:
            is_last = entry.node == nodes[-1] and len(nodes) > 1
            row |= {"shape": "dot", "x": x[entry.node], "side": -1 if is_last else 1}
        rows.append(row)
        y += _ROW + (_LINE * len(row["lines"]) + 6 if message else 0)  # type: ignore[arg-type]
    return {"width": _WIDTH, "height": y - 10, "lifelines": x, "rows": rows}
