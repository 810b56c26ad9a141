"""One HTML page with every result and figure of some tables, which needs no other file.

Users' text reaches the page only through ``_text``, or as pixels. The page's policy also forbids
scripts and every request, so that a slip here would still run nothing.
"""

import base64
import html
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tmscli import __version__
from tmscli.errors import TmscliError, printable, warn
from tmscli.plots import rendering
from tmscli.plots.kinds import Kind
from tmscli.plots.style import STYLE
from tmscli.tables.table import Table

# Results whose rows are findings; the others' rows are trials or samples, too many to read.
ROWS_SHOWN = ("group", "iocurve", "threshold", "contrast")
MOST_ROWS = 500
PIXELS_PER_INCH = 96
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'"
CSS = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1a1a1a; background: white;
  max-width: 66rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h2 { border-bottom: 2px solid #0072B2; margin-top: 2.5rem; }
h3 { margin: 2rem 0 .5rem; }
dl { display: grid; grid-template-columns: minmax(6rem, 12rem) 1fr; gap: .2rem 1rem; }
dt, footer, figcaption { color: #595959; }
dd { margin: 0; }
figure { display: inline-block; margin: .5rem 1rem .5rem 0; max-width: 100%; vertical-align: top; }
figcaption, footer, table { font-size: .85rem; }
img { max-width: 100%; }
footer { margin-top: 3rem; }
summary { cursor: pointer; }
.warnings { border-left: 4px solid #D55E00; background: #fdf3ec; padding: .5rem 1rem .5rem 2rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; white-space: nowrap; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .6rem; text-align: right; border-bottom: 1px solid #d9d9d9; }
@media print { figure { break-inside: avoid; } h2, h3 { break-after: avoid; } }
"""


@dataclass(frozen=True)
class Part:
    """A table, its name, each of its results as (label, text) lines, and its figures."""

    name: str
    table: Table
    summaries: Mapping[str, Sequence[tuple[str, str]]]
    kinds: Sequence[Kind]


def page(title: str, parts: Iterable[Part]) -> bytes:
    """The whole page. The same tables give the same bytes."""
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_text(title)}</title>\n<style>{CSS}</style>\n</head>\n<body>",
        f"<h1>{_text(title)}</h1>",
        *(line for part in parts for line in _part(part)),
        f"<footer>tmscli {__version__}. For research only: not a medical device.</footer>",
        "</body>\n</html>\n",
    ]
    return "\n".join(lines).encode(errors="replace")


def _text(value: object) -> str:
    return html.escape(printable(str(value)))


def _part(part: Part) -> Iterator[str]:
    table, history = part.table, part.table.meta["history"]
    yield f"<h2>{_text(part.name)}</h2>"
    if warned := [
        f"{own['command']}: {text}" for own in history for text in own.get("warnings", ())
    ]:
        items = "".join(f"<li>{_text(text)}</li>" for text in warned)
        yield f'<ul class="warnings" aria-label="Warnings">{items}</ul>'
    kinds = part.kinds
    yield from (_figure(kind, table) for kind in kinds if kind.result not in part.summaries)
    for name, lines in part.summaries.items():
        yield f"<h3>{_text(name)}</h3>\n{_definitions(lines)}"
        yield from (_figure(kind, table) for kind in kinds if kind.result == name)
    if any(name in table.results for name in ROWS_SHOWN):
        yield from _rows(table)
    stages = ((f"{own['command']} {own.get('version', '')}", _arguments(own)) for own in history)
    yield f"<details><summary>How it was made</summary>{_definitions(stages)}</details>"


def _definitions(lines: Iterable[tuple[str, str]]) -> str:
    return "<dl>" + "".join(f"<dt>{_text(a)}</dt><dd>{_text(b)}</dd>" for a, b in lines) + "</dl>"


def _arguments(entry: Mapping[str, Any]) -> str:
    given = {key: own for key, own in entry.get("arguments", {}).items() if own not in (None, [])}
    return ", ".join(f"{key} = {json.dumps(own, ensure_ascii=False)}" for key, own in given.items())


def _figure(kind: Kind, table: Table) -> str:
    try:
        png = rendering.render(kind, table, "png")
    except TmscliError as error:  # such as sweeps whose recording has moved
        warn(f"the report lacks the figure {kind.name}: {error}")
        return f'<ul class="warnings"><li>{_text(f"{kind.title}: not drawn; {error}")}</li></ul>'
    width = round(int.from_bytes(png[16:20]) * PIXELS_PER_INCH / STYLE["savefig.dpi"] * 0.8)
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return (
        f'<figure><img alt="{_text(kind.title)}" width="{width}" src="{source}">'
        f"<figcaption>plot --kind {_text(kind.name)}</figcaption></figure>"
    )


def _rows(table: Table) -> Iterator[str]:
    names = [name for name in table if table[name].ndim == 1]
    count = f"The first {MOST_ROWS} of {len(table)} rows" if len(table) > MOST_ROWS else "Rows"
    yield f'<h3>{count}</h3>\n<div class="scroll"><table>'
    yield "<tr>" + "".join(f"<th>{_text(name)}</th>" for name in names) + "</tr>"
    for row in zip(*(table[name][:MOST_ROWS].tolist() for name in names), strict=True):
        yield "<tr>" + "".join(f"<td>{_text(_cell(value))}</td>" for value in row) + "</tr>"
    yield "</table></div>"


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.5g}".replace("nan", "")
    return "" if value is None else value
