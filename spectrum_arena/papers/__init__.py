"""Recomputes each paper's evaluation, and says which of its claims hold."""

from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import Any

from spectrum_arena._support.errors import InputError, suggest
from spectrum_arena._support.files import PathLike, atomic
from spectrum_arena._support.progress import progress_bar
from spectrum_arena._support.stored import write_record
from spectrum_arena.evaluation.pages import Page
from spectrum_arena.papers._exhibits import Exhibit

__all__ = ["reproduce"]

PAPERS = tuple(each.name for each in iter_modules(__path__) if not each.name.startswith("_"))


def reproduce(
    name: str, out: PathLike, *, quick: bool = False, progress: bool = False
) -> dict[str, Any]:
    """Write a PNG for each figure, `report.html` and `results.json` to `out`, and give the results.

    `quick` uses small samples and sizes, on which a claim may come out inconclusive.
    """
    if name not in PAPERS:
        raise InputError(f"unknown paper {name!r}; {suggest(name, PAPERS)}")
    folder, page = Path(out), Page(f"Reproducing {name}")
    folder.mkdir(parents=True, exist_ok=True)
    page.paragraph(
        "The quick setting, with small samples." if quick else "The papers' sample sizes."
    )
    studies = import_module(f"{__name__}.{name}").STUDIES
    results: dict[str, Any] = {"paper": name, "quick": quick, "claims": [], "details": {}}
    with progress_bar(f"reproducing {name}", len(studies), progress) as show:
        for done, study in enumerate(studies, start=1):
            for exhibit in study(quick):
                _add(exhibit, folder, page, results)
            # Written as it grows, since the full setting can take hours.
            page.write(folder / "report.html")
            write_record(folder / "results.json", "spectrum-arena reproduction", results)
            show(done)
    return results


def _add(exhibit: Exhibit, folder: Path, page: Page, results: dict[str, Any]) -> None:
    page.heading(f"{exhibit.source}: {exhibit.title}")
    page.table([claim.row() for claim in exhibit.claims])
    if figure := exhibit.draw():
        page.figure(figure, exhibit.title)
        with atomic(folder / f"{exhibit.file_stem}.png") as scratch:
            figure.savefig(scratch, dpi=150)
    if exhibit.table:
        page.table(exhibit.table)
    results["claims"] += [{"source": exhibit.source, **claim.row()} for claim in exhibit.claims]
    panels = [vars(panel) for panel in exhibit.panels]
    results["details"][exhibit.source] = {"panels": panels, "table": exhibit.table}
