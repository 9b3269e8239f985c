"""Colours, and the marks that any chart may have. Statements use it, so it needs no pandas."""

from typing import Any

import numpy as np

from cosim.report.figure import Figure

# The Okabe-Ito colours, which stay apart without colour vision.
BLUE, ORANGE, GREEN, RED, PINK, GREY, SKY = (
    "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#666666", "#56b4e9",
)  # fmt: skip


def figure(height: int = 320, **layout: Any) -> Figure:
    return Figure(height=height, **layout)


def limit(chart: Figure, level: float, name: str) -> None:
    """A named level, which the axis always reaches."""
    style = {"color": RED, "width": 1.5, "dash": "dash"}
    chart.add_shape(type="line", xref="paper", x0=0, x1=1, y0=level, y1=level, line=style)
    # Plotly places a note, unlike a shape, by the logarithm of its value.
    y = np.log10(level) if chart.layout.get("yaxis", {}).get("type") == "log" else level
    chart.add_annotation(xref="paper", x=1, xanchor="right", y=y, yanchor="bottom", text=name)
    # A blank note beneath keeps the line clear of the axis.
    chart.add_annotation(xref="paper", x=1, y=y, yanchor="top", text=" ", font_size=6)


def moment(chart: Figure, x: Any, name: str) -> None:
    """A named place on the horizontal axis."""
    style = {"color": GREY, "width": 1, "dash": "dot"}
    chart.add_shape(type="line", yref="paper", y0=0, y1=1, x0=x, x1=x, line=style)
    chart.add_annotation(
        x=x, xanchor="left", yref="paper", y=0, yanchor="bottom", text=name, textangle=-90
    )
