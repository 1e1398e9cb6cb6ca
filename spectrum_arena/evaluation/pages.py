"""Builds reports: a self-contained HTML page, and the figures and tables that go beside it."""

import base64
import io
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from spectrum_arena._support.files import PathLike, atomic, write_text
from spectrum_arena._support.stored import FORMAT_VERSION
from spectrum_arena._support.tables import Rows, cell, columns, to_csv, to_latex

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2128; background: white;
       max-width: 78rem; margin: 2rem auto; padding: 0 1rem; }
.lead { font-size: 1.2rem; font-weight: 600; }
h2 { margin-top: 2rem; }
img { max-width: 100%; margin-top: 1rem; }
div, pre { overflow-x: auto; }
pre { background: #f4f5f7; padding: 1rem; font-size: 14px; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 15px; }
th, td { padding: .3rem .7rem; border-bottom: 1px solid #d8dce2; text-align: right; }
td { white-space: nowrap; }
th:first-child, td:first-child, .prose { text-align: left; }
td.prose { white-space: normal; }
"""


class Page:
    """An HTML page, built from top to bottom. Everything that goes in is escaped."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts = [f"<h1>{self._title}</h1>"]

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def lead(self, text: str) -> None:
        self._parts.append(f"<p class=lead>{escape(text)}</p>")

    def link(self, text: str, path: str) -> None:
        self._parts.append(f'<p><a href="{quote(path)}">{escape(text)}</a></p>')

    def listing(self, text: str) -> None:
        self._parts.append(f"<pre>{escape(text)}</pre>")

    def table(self, rows: Rows) -> None:
        keys = columns(rows)
        texts = [[cell(row.get(key, "")) for key in keys] for row in rows]
        styles = []
        for column in zip(*texts, strict=True):
            is_prose = max(map(len, column)) > 30
            styles.append(" class=prose" if is_prose else "")

        def line(tag: str, cells: list[str]) -> str:
            pairs = zip(styles, cells, strict=True)
            return "".join(f"<{tag}{style}>{escape(text)}</{tag}>" for style, text in pairs)

        lines = [line("th", keys), *(line("td", cells) for cells in texts)]
        body = "\n".join(f"<tr>{line}</tr>" for line in lines)
        self._parts.append(f"<div><table>\n{body}\n</table></div>")

    def figure(self, figure: "Figure", description: str) -> None:
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=130)
        data = base64.b64encode(picture.getvalue()).decode()
        width = figure.get_figwidth() * 100
        self._parts.append(
            f'<img alt="{escape(description)}" width="{width:.0f}" '
            f'src="data:image/png;base64,{data}">'
        )

    def write(self, path: PathLike) -> None:
        head = (
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width">\n'
            f'<meta name="format-version" content="{FORMAT_VERSION}">\n'
            f"<title>{self._title}</title>\n<style>{_STYLE}</style>"
        )
        write_text(path, "\n".join([head, *self._parts, "</html>\n"]))


class ReportWriter(Page):
    """A page that is saved in a folder, along with figures and tables for a paper."""

    def __init__(self, folder: Path, title: str) -> None:
        super().__init__(title)
        self.folder = folder

    def save_csv(self, name: str, rows: Rows) -> None:
        """Write the rows to NAME.csv, with a last column for the format's version."""
        stamped = [{**row, "format_version": FORMAT_VERSION} for row in rows]
        write_text(self.folder / f"{name}.csv", to_csv(stamped))

    def save_latex(self, name: str, rows: Rows, caption: str) -> None:
        """Write the rows to NAME.tex."""
        write_text(self.folder / f"{name}.tex", to_latex(rows, caption))

    def save_figure(self, name: str, figure: "Figure") -> None:
        """Write the figure to NAME.pdf and NAME.svg."""
        from matplotlib import rc_context

        # Journals refuse the Type 3 fonts that Matplotlib would embed.
        with rc_context({"pdf.fonttype": 42}):
            for suffix in ("pdf", "svg"):
                with atomic(self.folder / f"{name}.{suffix}") as path:
                    figure.savefig(path)

    def show_saved_figure(self, name: str, description: str) -> None:
        """Put a copy of NAME.svg on the page."""
        data = base64.b64encode((self.folder / f"{name}.svg").read_bytes()).decode()
        self._parts.append(
            f'<img alt="{escape(description)}" width="540" src="data:image/svg+xml;base64,{data}">'
        )

    def save_page(self) -> None:
        """Write the page to report.html."""
        self.write(self.folder / "report.html")
