"""Draws a study's metrics for a journal's column: as lines, as dots, or one against another."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from spectrum_arena._support.figures import line_style, literal, new_figure
from spectrum_arena._support.tables import Row
from spectrum_arena.evaluation.studies.grid import is_number, spell

COLUMN_WIDTH = 3.5  # inches, as in IEEE's journals
_FAMILY = ["STIXGeneral", "DejaVu Sans"]  # both come with Matplotlib; the first matches Times
_TEXT: dict[str, Any] = {"family": _FAMILY, "size": 9}
_SMALL_TEXT: dict[str, Any] = {"family": _FAMILY, "size": 8}
_LETTERS_ACROSS = 62  # of small text in a column

Styles = dict[str, dict[str, Any]]  # by policy


def draw(rows: list[Row], varied: Sequence[str], metric: str, against: str | None) -> Figure:
    """Draw a metric over the first varied key, with a panel for each value of the others."""
    key = varied[0]
    policies = list(dict.fromkeys(row["policy"] for row in rows))
    styles = {name: line_style(place, len(policies)) for place, name in enumerate(policies)}
    are_numbers = all(is_number(row[key]) for row in rows)
    words = list(dict.fromkeys(spell(row[key]) for row in rows))
    is_dot_plot = against is None and not are_numbers
    if are_numbers:
        rows = sorted(rows, key=lambda row: row[key])
    panels = _panels(rows, varied[1:])

    height = 2.0 if len(panels) == 1 else 1.35
    if is_dot_plot:
        height = 0.25 + len(words) * (0.12 + 0.1 * len(policies))
    figure, grid = _new_panels(list(panels), height, _legend_rows(policies))
    for axes, panel in zip(grid, panels.values(), strict=True):
        if against is not None:
            _draw_against(axes, panel, key, (against, metric), styles, are_numbers)
        elif is_dot_plot:
            _draw_dots(axes, _of_metric(panel, metric), key, words, styles)
        else:
            _draw_lines(axes, _of_metric(panel, metric), key, styles)

    if against is not None:
        across = f"{_label(rows, against)}, at each {_words(key)}"
        _label_axes(figure, across, _label(rows, metric))
    elif is_dot_plot:
        _label_axes(figure, _label(rows, metric), _title(key))
    else:
        _mark_values(grid[0], sorted({row[key] for row in rows}))
        scale = " (log scale)" if grid[0].get_xscale() == "log" else ""
        _label_axes(figure, _title(key) + scale, _label(rows, metric))
    _add_legend(figure, styles, is_joined=are_numbers)
    return figure


def _panels(rows: list[Row], keys: Sequence[str]) -> dict[str, list[Row]]:
    """Group the rows by their panel's title."""
    panels: dict[str, list[Row]] = {}
    for row in rows:
        title = ", ".join(f"{_words(key)} = {spell(row[key])}" for key in keys)
        panels.setdefault(title, []).append(row)
    return panels


def _new_panels(titles: list[str], height: float, legend_rows: int) -> tuple[Figure, list[Axes]]:
    """Make panels that share their scales. Up to three are stacked, and more go in pairs."""
    across = 1 if len(titles) <= 3 else 2
    down = math.ceil(len(titles) / across)
    figure = new_figure(COLUMN_WIDTH, 0.35 + 0.17 * legend_rows + down * height)
    figure.set_dpi(200)
    grid: list[Axes] = []
    for place, title in enumerate(titles):
        first = grid[0] if grid else None
        axes = figure.add_subplot(down, across, place + 1, sharex=first, sharey=first)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_linewidth(0.6)
        axes.tick_params(labelsize=8, labelfontfamily=_FAMILY[0], width=0.6, length=2.5, pad=2)
        axes.tick_params(labelleft=place % across == 0, labelbottom=place + across >= len(titles))
        axes.grid(color="#E6E6E6", linewidth=0.5)
        axes.set_axisbelow(True)
        axes.margins(x=0.05, y=0.08)
        axes.ticklabel_format(useOffset=False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_offset_text().set(**_SMALL_TEXT)
            axis.set_major_locator(MaxNLocator(7 if len(titles) == 1 else 5, steps=[1, 2, 5, 10]))
        if title:
            wrapped = textwrap.fill(title, _LETTERS_ACROSS // across - 4)
            axes.set_title(literal(wrapped), pad=3, **_SMALL_TEXT)
        grid.append(axes)
    return figure, grid


def _draw_lines(axes: Axes, rows: list[Row], key: str, styles: Styles) -> None:
    for policy, style in styles.items():
        line = _of_policy(rows, policy)
        values = [row[key] for row in line]
        mean, low, high = _estimates(line)
        axes.plot(values, mean, label=literal(policy), **style)
        if len(line) == 1:
            axes.vlines(values, low, high, color=style["color"], linewidth=0.8)
        elif np.any(high > low):
            axes.fill_between(values, low, high, color=style["color"], alpha=0.16, linewidth=0)


def _draw_dots(axes: Axes, rows: list[Row], key: str, words: list[str], styles: Styles) -> None:
    spacing = 0.75 / len(styles)
    for place, (policy, style) in enumerate(styles.items()):
        dots = _of_policy(rows, policy)
        offset = (place - (len(styles) - 1) / 2) * spacing
        heights = [words.index(spell(row[key])) + offset for row in dots]
        mean, low, high = _estimates(dots)
        axes.hlines(heights, low, high, color=style["color"], linewidth=1)
        axes.plot(mean, heights, label=literal(policy), **_unjoined(style))
    for shaded in range(1, len(words), 2):
        axes.axhspan(shaded - 0.5, shaded + 0.5, color="#F4F4F4", linewidth=0, zorder=0)
    axes.set_yticks(range(len(words)), [literal(textwrap.fill(word, 18)) for word in words])
    axes.set_ylim(len(words) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")


def _draw_against(
    axes: Axes, rows: list[Row], key: str, metrics: tuple[str, str], styles: Styles, is_joined: bool
) -> None:
    """Draw the second metric over the first, and label each point with its value of the key."""
    labels: list[tuple[str, float, float]] = []
    for policy, style in styles.items():
        own = _of_policy(rows, policy)
        across = {spell(row[key]): row for row in _of_metric(own, metrics[0])}
        up = {spell(row[key]): row for row in _of_metric(own, metrics[1])}
        words = [word for word in across if word in up]
        x, x_low, x_high = _estimates([across[word] for word in words])
        y, y_low, y_high = _estimates([up[word] for word in words])
        axes.hlines(y, x_low, x_high, color=style["color"], linewidth=0.6)
        axes.vlines(x, y_low, y_high, color=style["color"], linewidth=0.6)
        axes.plot(x, y, label=literal(policy), **(style if is_joined else _unjoined(style)))
        labels += zip(words, x, y, strict=True)
    axes.margins(x=0.08, y=0.12)
    _label_points(axes, labels)


def _label_points(axes: Axes, labels: list[tuple[str, float, float]]) -> None:
    """Write each word above its point, unless it would run into an earlier one."""
    room = np.array([np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())]) * 0.07
    taken: list[np.ndarray] = []
    for word, x, y in labels:
        spot = np.array([x, y])
        is_crowded = any(np.all(abs(spot - other) < room) for other in taken)
        if np.isfinite(spot).all() and not is_crowded:
            taken.append(spot)
            axes.annotate(
                literal(word),
                (x, y),
                xytext=(-3, 4),
                textcoords="offset points",
                horizontalalignment="right",
                color="#444444",
                family=_FAMILY,
                size=7,
            )


def _mark_values(axes: Axes, values: list[float]) -> None:
    """Choose the scale that spaces the values most evenly, and tick them if there is room."""
    places = np.array(values, float)
    is_wide = len(values) > 2 and 0 < 8 * values[0] <= values[-1]
    if is_wide and _least_gap(np.log(places)) > 1.5 * _least_gap(places):
        places = np.log(places)
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    if len(values) == 1 or _least_gap(places) >= 0.1:
        axes.set_xticks(values, [f"{value:.4g}".replace("-", "−") for value in values])
    elif axes.get_xscale() == "linear" and all(isinstance(value, int) for value in values):
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def _least_gap(places: np.ndarray) -> float:
    """Return the smallest step between sorted places, as a share of their range."""
    return float(np.diff(places).min() / np.ptp(places))


def _label_axes(figure: Figure, across: str, up: str) -> None:
    across = textwrap.fill(across, 54)
    up = textwrap.fill(up, int(figure.get_figheight() * 15))
    if len(figure.axes) == 1:
        figure.axes[0].set_xlabel(literal(across), labelpad=2, **_TEXT)
        figure.axes[0].set_ylabel(literal(up), labelpad=3, **_TEXT)
    else:
        figure.supxlabel(literal(across), **_TEXT)
        figure.supylabel(literal(up), horizontalalignment="left", **_TEXT)


def _add_legend(figure: Figure, styles: Styles, is_joined: bool) -> None:
    handles = []
    for style in styles.values():
        handles.append(Line2D([], [], **(style if is_joined else _unjoined(style))))
    figure.legend(
        handles,
        [literal(_shortened(policy)) for policy in styles],
        loc="outside upper center",
        ncols=math.ceil(len(styles) / _legend_rows(list(styles))),
        prop=_SMALL_TEXT,
        frameon=False,
        handlelength=3 if is_joined else 1,
        handletextpad=0.5,
        columnspacing=1.2,
        labelspacing=0.3,
        borderpad=0.1,
    )


def _legend_rows(policies: list[str]) -> int:
    """Return the fewest rows in which the legend fits the column."""
    widths = [len(_shortened(policy)) + 10 for policy in policies]  # with room for the line
    for rows in range(1, len(policies)):
        columns = np.array_split(widths, math.ceil(len(policies) / rows))
        if sum(column.max() for column in columns) <= _LETTERS_ACROSS + 4:
            return rows
    return len(policies)


def _shortened(policy: str) -> str:
    """Keep the end of a long name, where paths differ."""
    return policy if len(policy) <= 48 else f"…{policy[-47:]}"


def _unjoined(style: dict[str, Any]) -> dict[str, Any]:
    return style | {"linestyle": "none", "markersize": 4.5}


def _of_metric(rows: list[Row], metric: str) -> list[Row]:
    return [row for row in rows if row["metric"] == metric]


def _of_policy(rows: list[Row], policy: str) -> list[Row]:
    return [row for row in rows if row["policy"] == policy]


def _estimates(rows: list[Row]) -> np.ndarray:
    """Return the rows' means, lows and highs, less the last digits, which axes would zoom to."""
    numbers = [[float(f"{row[end]:.10g}") for row in rows] for end in ("mean", "low", "high")]
    return np.array(numbers)


def _label(rows: list[Row], metric: str) -> str:
    units = dict.fromkeys(row["unit"] for row in _of_metric(rows, metric) if row["unit"])
    if not units:
        return _title(metric)
    return f"{_title(metric)} ({' or '.join(units)})"


def _title(name: str) -> str:
    words = _words(name)
    return words if "." in name else words[:1].upper() + words[1:]


def _words(name: str) -> str:
    """Return a name with spaces for its underscores. A dotted key stays as it was typed."""
    return name if "." in name else name.replace("_", " ")
