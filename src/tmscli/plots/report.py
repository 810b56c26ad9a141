"""One HTML page, which needs no other file: findings, warnings, results, figures and methods.

Users' text reaches the page only through ``_text``, or as pixels. The page's policy also forbids
scripts and every request, so that a slip here would still run nothing.
"""

import base64
import html
import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tmscli import __version__
from tmscli.errors import TmscliError, printable, warn
from tmscli.plots import rendering
from tmscli.plots.kinds import Kind
from tmscli.plots.layout import Layout, Order
from tmscli.plots.style import STYLE
from tmscli.tables.table import Table

# Results whose rows are findings; the others' rows are trials or samples, too many to read.
ROWS_SHOWN = ("group", "iocurve", "threshold", "contrast", "summarize")
MOST_ROWS = 500
MOST_UNFOLDED = 3  # tables with the same results, in the opening
PIXELS_PER_INCH = 96
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'"
CSS = """
body { font: 16px/1.45 system-ui, sans-serif; color: #1a1a1a; background: white;
  max-width: 66rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h2 { border-bottom: 2px solid #0072B2; margin-top: 2.5rem; }
h3 { margin: 2rem 0 .5rem; }
dl { display: grid; grid-template-columns: minmax(6rem, 12rem) 1fr; gap: .2rem 1rem; }
dt, footer, figcaption, small { color: #595959; }
dd { margin: 0; }
figure { display: inline-block; margin: .5rem 1rem .5rem 0; max-width: 100%; vertical-align: top; }
figcaption, footer, table { font-size: .85rem; }
img { max-width: 100%; }
footer { margin-top: 3rem; }
small { font-size: .8rem; font-weight: normal; }
li, .brief { margin: .3rem 0; }
.brief span { font-weight: 600; }
.reference { margin: .3rem 0; padding-left: 2rem; text-indent: -2rem; }
summary { cursor: pointer; }
.warnings { border-left: 4px solid #D55E00; background: #fdf3ec; padding: .5rem 1rem .5rem 2rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; white-space: nowrap; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .6rem; text-align: right; border-bottom: 1px solid #d9d9d9; }
@media print { figure { break-inside: avoid; } h2, h3 { break-after: avoid; } }
"""


@dataclass(frozen=True)
class Part:
    """A table, with all that is said and drawn of it."""

    name: str
    table: Table
    findings: Sequence[Sequence[str]]  # the sentences of each result, the latest last
    warnings: Sequence[tuple[str, str]]  # each after the name of the table that drew it
    sections: Mapping[str, tuple[str, Sequence[tuple[str, str]]]]  # by command: heading and lines
    kinds: Sequence[Kind]
    order: Order  # of the figures' conditions


def page(title: str, parts: Sequence[Part], methods: str, references: Sequence[str]) -> bytes:
    """The whole page. The same tables give the same bytes."""
    warnings = [warning for part in parts for warning in part.warnings]
    details = [line for part in parts for line in _part(part, warnings)]
    names = {part.name for part in parts} | {name for name, _ in warnings}
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{_text(title)}</title>\n<style>{CSS}</style>\n</head>\n<body>",
        f"<h1>{_text(title)}</h1>\n<h2>What was found</h2>",
        *_findings(parts),
        *_warnings(warnings, named=len(names) > 1),
        *details,
        f"<h2>Methods</h2>\n<p>{_text(methods)}</p>",
        *(["<h3>References</h3>"] if references else []),
        *(f'<p class="reference">{_text(reference)}</p>' for reference in references),
        f"<footer>tmscli {__version__}. For research only: not a medical device.</footer>",
        "</body>\n</html>\n",
    ]
    return "\n".join(lines).encode(errors="replace")


def _text(value: object) -> str:
    return html.escape(printable(str(value)))


def _findings(parts: Sequence[Part]) -> Iterator[str]:
    """Every table's sentences. Of many like tables, each shows its latest and unfolds the rest."""
    alike = Counter(tuple(part.sections) for part in parts)
    folded = {results for results, count in alike.items() if count > MOST_UNFOLDED}
    for part in sorted(parts, key=lambda part: tuple(part.sections) in folded):
        texts = [_text(" ".join(sentences)) for sentences in part.findings]
        items = [f"<li>{text}</li>" for text in texts or ["It holds no result."]]
        name = _text(part.name)
        if tuple(part.sections) in folded and texts[1:]:
            summary = f"<summary><span>{name}</span>: {texts[-1]}</summary>"
            yield f'<details class="brief">{summary}<ul>{"".join(items[:-1])}</ul></details>'
        elif tuple(part.sections) in folded and texts:
            yield f'<p class="brief"><span>{name}</span>: {texts[0]}</p>'
        else:
            yield f"<h3>{name}</h3>" * (len(parts) > 1) + f"<ul>{''.join(items)}</ul>"


def _warnings(warnings: Iterable[tuple[str, str]], named: bool) -> Iterator[str]:
    """Each warning once, with the tables that drew it."""
    drawn_by: dict[str, dict[str, None]] = defaultdict(dict)
    for name, text in warnings:
        drawn_by[text][name] = None
    if not drawn_by:
        yield "<p>There were no warnings.</p>"
        return
    yield '<h3>Warnings</h3>\n<ul class="warnings">'
    for text, names in drawn_by.items():
        whose = f" <small>({_text(', '.join(names))})</small>" if named else ""
        yield f"<li>{_text(text)}{whose}</li>"
    yield "</ul>"


def _part(part: Part, warnings: list[tuple[str, str]]) -> Iterator[str]:
    """A table's results and figures. A figure that cannot be drawn adds to ``warnings``."""

    def figures(kinds: Iterable[Kind]) -> Iterator[str]:
        for kind in kinds:
            try:
                pages = rendering.render(kind, table, "png", Layout(order=part.order))
                yield from (_figure(kind, png) for png in pages)
            except TmscliError as error:  # such as sweeps whose recording has moved
                warn(f"the report lacks the figure {kind.name}: {error}")
                warnings.append((part.name, f"{kind.title}: not drawn; {error}"))

    table, history = part.table, part.table.meta["history"]
    yield f"<h2>Results in {_text(part.name)}</h2>"
    yield from figures(kind for kind in part.kinds if kind.result not in part.sections)
    for command, (heading, lines) in part.sections.items():
        yield f"<h3>{_text(heading)} <small>{_text(command)}</small></h3>\n{_definitions(lines)}"
        yield from figures(kind for kind in part.kinds if kind.result == command)
    if any(name in table.results for name in ROWS_SHOWN):
        yield from _rows(table)
    stages = ((f"{each['command']} {each.get('version', '')}", _options(each)) for each in history)
    yield f"<details><summary>Every command and option</summary>{_definitions(stages)}</details>"


def _definitions(lines: Iterable[tuple[str, str]]) -> str:
    return "<dl>" + "".join(f"<dt>{_text(a)}</dt><dd>{_text(b)}</dd>" for a, b in lines) + "</dl>"


def _options(entry: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{name} = {json.dumps(value, ensure_ascii=False)}"
        for name, value in entry.get("arguments", {}).items()
        if value not in (None, [])
    )


def _figure(kind: Kind, png: bytes) -> str:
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
