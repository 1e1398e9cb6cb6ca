"""Self-contained HTML pages. Everything that goes in is escaped."""

import base64
import io
from html import escape
from typing import TYPE_CHECKING

from spectrum_arena._support.files import PathLike, write_text
from spectrum_arena._support.stored import FORMAT_VERSION
from spectrum_arena._support.tables import Rows, cell, columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2128; background: white;
       max-width: 64rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2rem; }
img { max-width: 100%; }
div, pre { overflow-x: auto; }
pre { background: #f4f5f7; padding: 1rem; font-size: 14px; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 15px; }
th, td { padding: .3rem .7rem; border-bottom: 1px solid #d8dce2; text-align: right; }
td { white-space: nowrap; }
th:first-child, td:first-child, td.prose { text-align: left; }
td.prose { white-space: normal; }
"""


class Page:
    """A report, built from top to bottom."""

    def __init__(self, title: str) -> None:
        self._title, self._parts = escape(title), [f"<h1>{escape(title)}</h1>"]

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def listing(self, text: str) -> None:
        self._parts.append(f"<pre>{escape(text)}</pre>")

    def table(self, rows: Rows) -> None:
        keys = columns(rows)
        lines = ["".join(f"<th>{escape(key)}</th>" for key in keys)]
        for row in rows:
            texts = (cell(row.get(key, "")) for key in keys)
            lines.append(
                "".join(
                    f"<td{' class=prose' * (len(text) > 30)}>{escape(text)}</td>" for text in texts
                )
            )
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
