"""From a table of MEPs to its review page."""

import base64
import hashlib
import json
from importlib.resources import files
from string import Template

from tmscli.arrays import Json
from tmscli.commands.review.contents import page_contents
from tmscli.commands.review.options import ReviewOptions
from tmscli.commands.review.remeasuring import remeasure
from tmscli.commands.shared.running import say
from tmscli.commands.shared.tables import input_name, read_input
from tmscli.tables.atomic import whole_file

SCRIPTS = ("edits.js", "drawing.js", "review.js")


def run(options: ReviewOptions) -> None:
    assert options.output
    table = read_input(options.input)
    contents = page_contents(table, *remeasure(table, input_name(options.input)))
    with whole_file(options.output) as file:
        file.write(_page(contents).encode())
    n_doubtful = sum(bool(trial["doubts"]) for trial in contents["trials"])
    say(
        f"{len(table)} trials, {n_doubtful} of them doubtful; open {options.output} in a browser, "
        "and give the edits that it saves to mep --edits"
    )


def _page(contents: Json) -> str:
    """The page's files as one. Its policy allows this script and this style, and nothing else."""
    style, script = _read("review.css"), "\n".join(map(_read, SCRIPTS))
    return Template(_read("review.html")).substitute(
        style=style,
        style_hash=_hash(style),
        script=script,
        script_hash=_hash(script),
        # Without a "<", no text of a user's can end the element that holds it.
        contents=json.dumps(contents, allow_nan=False, separators=(",", ":")).replace(
            "<", r"\u003c"
        ),
    )


def _read(name: str) -> str:
    return (files(__package__) / "page" / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
