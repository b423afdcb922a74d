"""Plots in a grid, under one legend."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bioavail.report.plot import LETTER, Box, Look, Plot
from bioavail.report.sketch import Item, Label, Sketch
from bioavail.report.wording import short

# All lengths are in points.
WIDTH, WIDEST_PLOT = 648, 410
LEGEND_ROW, SWATCH = 15, 20
RIGHT_MARGIN = 16


@dataclass(frozen=True)
class Figure:
    plots: Sequence[Plot]
    per_row: int
    height: float  # of one plot
    legend: Sequence[tuple[str, Look]] = ()
    left_margin: float = 58

    def sketch(self, simulated: bool = False) -> Sketch:
        columns = max(1, min(len(self.plots), self.per_row))
        margin = max([self.left_margin, *(plot.least_margin(self.height) for plot in self.plots)])
        cell = min(WIDTH / columns, margin + WIDEST_PLOT)
        width = cell - margin - RIGHT_MARGIN
        above = 10 + 11 * max((len(plot.title_lines(width)) for plot in self.plots), default=0)
        below = 40 if any(plot.x.label for plot in self.plots) else 20
        rows, legend_rows = math.ceil(len(self.plots) / columns), math.ceil(len(self.legend) / self._legend_columns)
        grid_top = 10 + rows * (above + self.height + below)
        top = grid_top + LEGEND_ROW * legend_rows + 4
        items = list(self._legend_items(top))
        for index, plot in enumerate(self.plots):
            row, column = divmod(index, columns)
            bottom = grid_top - (row + 1) * (above + self.height + below) + below
            items += plot.items(Box(column * cell + margin, bottom, width, self.height), margin)
        if simulated:
            items.append(Label(WIDTH - 3, 3, "simulated data", 8, "right", colour="#666666"))
        return Sketch(WIDTH, top, items)

    @property
    def _legend_width(self) -> float:
        return SWATCH + 18 + 9 * LETTER * max((len(short(name)) for name, _ in self.legend), default=0)

    @property
    def _legend_columns(self) -> int:
        return max(1, int(WIDTH / self._legend_width))

    def _legend_items(self, top: float) -> Iterator[Item]:
        for index, (name, look) in enumerate(self.legend):
            row, column = divmod(index, self._legend_columns)
            x, y = 6 + column * self._legend_width, top - LEGEND_ROW * row - 9
            yield from look._replace(shape="").items(np.array([(x, y), (x + SWATCH, y)]))
            yield from look._replace(width=0).items(np.array([(x + SWATCH / 2, y)]))
            yield Label(x + SWATCH + 6, y - 3, short(name), align="left")
