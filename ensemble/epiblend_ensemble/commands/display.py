"""What the commands print."""

from typing import TYPE_CHECKING

from epiblend.cli import format_table

if TYPE_CHECKING:
    import pandas as pd

    from epiblend.hub import Forecast

_LOCATIONS_SHOWN, _DATES_SHOWN = 8, 4


def format_frame(frame: "pd.DataFrame") -> str:
    cells = frame.astype(object).where(frame.notna(), None)
    return format_table(list(frame.columns), cells.itertuples(index=False))


def summary(ensemble: "Forecast", target: str) -> tuple[list[str], list[list[str]], str]:
    """A header, rows of the median and the widest usual interval, and a line on what is shown."""
    blocks = (b for b in ensemble.blocks if (b.target.name, b.output_type) == (target, "quantile"))
    block = next(blocks, None)
    if block is None or "0.5" not in block.ids:
        return [], [], ""
    wide = "0.025" in block.ids and "0.975" in block.ids
    low, high = ("0.025", "0.975") if wide else (block.ids[0], block.ids[-1])
    config = ensemble.config
    when = block.tasks[
        config.end_column or config.horizon_column or next(iter(block.tasks))
    ].tolist()
    dates = list(dict.fromkeys(when))
    stride = -(-len(dates) // _DATES_SHOWN)
    dates = dates[::-stride][::-1]
    values = block.values[0][:, [block.ids.index(label) for label in ("0.5", low, high)]]
    cells: dict[str, dict[str | None, list[float]]] = {}
    for location, day, own in zip(
        config.series(block.tasks, block.size), when, values.tolist(), strict=True
    ):
        cells.setdefault(location, {})[day] = own
    largest = sorted(cells, key=lambda location: -next(iter(cells[location].values()))[0])

    def text(own: list[float] | None) -> str:
        if own is None:
            return "-"
        median, lower, upper = (
            f"{value:,.0f}" if own[2] >= 20 else f"{value:.3g}" for value in own
        )
        return f"{median} ({lower} to {upper})"

    rows = [
        [place, *(text(cells[place].get(day)) for day in dates)]
        for place in largest[:_LOCATIONS_SHOWN]
    ]
    interval = "95% interval" if wide else f"levels {low} to {high}"
    part = f", for the {len(rows)} highest of {len(cells):,} locations" * (len(rows) < len(cells))
    return ["location", *map(str, dates)], rows, f"Median ({interval}){part}.\n"
