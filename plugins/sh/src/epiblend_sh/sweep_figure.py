"""The sweep as Absil, Diao and Diallo (2021) draw it in their figures 2 to 5."""

from html import escape

import pandas as pd
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

_COLOURS = {"sh": "#0072b2", "exponential": "#d55e00"}
_MOST_CURVES = 40
_TITLES = (
    "Census: SH's fit (solid) and forecast (dotted), from some of the windows",
    "MASE of the forecast, by the window's last day",
    "Susceptibles, from the same windows as above",
    "Discharge rate gamma, by the window's last day",
)


def sweep_figure(
    location: str, scores: pd.DataFrame, curves: pd.DataFrame, observed: pd.Series
) -> Figure:
    figure = make_subplots(4, shared_xaxes=True, subplot_titles=_TITLES, vertical_spacing=0.06)
    grey = {"color": "#8892a0", "width": 4}
    figure.add_scatter(x=observed.index, y=observed, name="reported", line=grey, row=1, col=1)
    for model, scored in scores.groupby("model"):
        line = {"color": _COLOURS[model]}
        style = {"x": scored["last_day"], "name": model, "line": line, "col": 1}
        figure.add_scatter(y=scored["mase"], row=2, **style)
        if model == "sh":
            figure.add_scatter(y=scored["gamma"], row=4, showlegend=False, **style)
    windows = list(curves[curves["model"] == "sh"].groupby("last_day"))
    for last, curve in windows[:: len(windows) // _MOST_CURVES + 1]:
        trained, forecast = curve[curve["date"] <= last], curve[curve["date"] >= last]
        for row, part, column, dash in (
            (1, trained, "census", "solid"),
            (1, forecast, "census", "dot"),
            (3, curve, "susceptible", "solid"),
        ):
            figure.add_scatter(
                x=part["date"],
                y=part[column],
                name=f"to {last:%Y-%m-%d}",
                mode="lines",
                line={"color": _COLOURS["sh"], "width": 1.2, "dash": dash},
                showlegend=False,
                row=row,
                col=1,
            )
    figure.update_yaxes(range=[0, 1.3 * observed.max()], row=1)
    for row in (2, 3):
        figure.update_yaxes(type="log", exponentformat="power", row=row)
    title = f"Training windows in {escape(location, quote=False)}: retrospective forecasts"
    figure.update_xaxes(showticklabels=True)
    return figure.update_layout(template="plotly_white", height=1200, title=title)
