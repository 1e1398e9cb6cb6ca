"""The picture of performance profiles."""

from matplotlib.figure import Figure

from spectrum_arena._support.figures import colour, literal, new_figure
from spectrum_arena.benchmark.statistics import NAIVE, Overall


def profiles_figure(overall: Overall, label: str) -> Figure:
    figure, levels = new_figure(7, 3.6), overall.thresholds
    axes = figure.subplots()
    for place, name in enumerate(name for name in overall.profiles if name != NAIVE):
        (mean, low, high), dashes = overall.profiles[name].T, ("-", "--", "-.", ":")[place % 4]
        axes.step(levels, mean, dashes, color=colour(place), label=literal(f"{name:.40}"))
        axes.fill_between(levels, low, high, color=colour(place), alpha=0.15, lw=0, step="pre")
    axes.set(xlabel=label, ylabel="share of runs that reach it", xlim=(levels[0], levels[-1]))
    if overall.profiles:
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure
