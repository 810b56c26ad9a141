"""Write the man pages: from the commands themselves, and from docs/tables.md for the format.

Usage: make_man.py FOLDER
"""

import inspect
import re
import sys
from pathlib import Path

import click
from markdown_it import MarkdownIt

from tmscli import __version__
from tmscli.cli.main import cli, sections

DATE = "2026-12-18"  # of the release, so that the pages change only when their sources do
TABLE_PAGE = Path(__file__).parent.parent / "docs" / "tables.md"
EXIT_STATUS = (
    "0 on success, 2 for wrong usage, 1 for any other failure, "
    "and 128 plus the signal's number after a signal or a closed pipe."
)
FONTS = {"strong_open": r"\fB", "em_open": r"\fI", "strong_close": r"\fR", "em_close": r"\fR"}


def escape(text):
    text = text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq").replace("`", r"\(ga")
    return re.sub(r"[^\x00-\x7f]", lambda found: rf"\[u{ord(found[0]):04X}]", text)


def guarded(line):
    """A line of text that begins with a dot would be read as a request."""
    return rf"\&{line}" if line.startswith(".") else line


def prose(text):
    return guarded(escape(" ".join(text.split())))


def verbatim(text):
    return [".EX", *(guarded(escape(line)) for line in text.strip("\n").splitlines()), ".EE"]


def paragraphs(blocks):
    return [line for block in blocks for line in (".PP", *block)][1:]


def heading(name, section, summary):
    title = f'.TH {name.upper()} {section} {DATE} "tmscli {__version__}" "tmscli manual"'
    return [title, ".SH NAME", rf"{name} \- {escape(summary[0].lower() + summary[1:])}"]


def split_help(command):
    """A command's description, and its examples."""
    description, _, examples = inspect.cleandoc(command.help).partition("Examples:\n")
    return description.replace("\b", "").strip(), inspect.cleandoc(f"\n{examples}")


def command_page(command, words, summary, extra=()):
    context = click.Context(command, info_name=" ".join(words), **command.context_settings)
    description, examples = split_help(command)
    lines = heading("-".join(words), 1, summary)
    usage = escape(" ".join(command.collect_usage_pieces(context)))
    lines += [".SH SYNOPSIS", f".B {escape(' '.join(words))}", usage, ".SH DESCRIPTION"]
    lines += paragraphs(
        verbatim(part) if "\n  " in part else [prose(part)] for part in description.split("\n\n")
    )
    lines += [*extra, ".SH OPTIONS"]
    records = [param.get_help_record(context) for param in command.params]
    groups = command.option_groups(context) if len(words) > 1 else {"": records}
    for title, records in groups.items():
        lines += [f".SS {title}"] * bool(title)
        for flags, text in records:
            lines += [".TP", rf"\fB{escape(flags)}\fR", prose(text)]
    lines += [".SH EXIT STATUS", EXIT_STATUS, ".SH EXAMPLES", *verbatim(examples), ".SH SEE ALSO"]
    return lines + [".BR tmscli (1),"] * (len(words) > 1) + [".BR tmscli\\-table (5)"]


def command_list():
    lines = [".SH COMMANDS"]
    for title, commands in sections().items():
        lines.append(f".SS {title}")
        for name, summary in commands.items():
            lines += [".TP", f".BR {escape(f'tmscli-{name}')} (1)", prose(summary)]
    return lines


def inline(token):
    parts = []
    for child in token.children:
        text = " " if child.type == "softbreak" else escape(child.content)
        parts.append(
            rf"\fB{text}\fR" if child.type == "code_inline" else FONTS.get(child.type, text)
        )
    return guarded("".join(parts))


def table_page():
    """Markdown as roff. A table's first column becomes the tags of a list."""
    lines = [*heading("tmscli-table", 5, "The tables and models of tmscli"), ".SH DESCRIPTION"]
    tokens = MarkdownIt().enable("table").parse(TABLE_PAGE.read_text())
    for before, opening, token in zip(tokens, tokens[1:], tokens[2:], strict=False):
        new_paragraph = [] if lines[-1].startswith(".SH") else [".PP"]
        if token.type == "fence":
            lines += [*new_paragraph, *verbatim(token.content)]
        elif token.type != "inline" or not token.content or opening.tag in ("h1", "th"):
            continue
        elif opening.type == "heading_open":
            lines.append(f".SH {escape(token.content.upper())}")
        elif opening.type == "td_open":
            lines += [".TP"] * (before.type == "tr_open") + [inline(token)]
        else:
            lines += [r".IP \(bu 2"] if before.type == "list_item_open" else new_paragraph
            lines.append(inline(token))
    return [*lines, ".SH SEE ALSO", ".BR tmscli (1)"]


def pages():
    """Each page's text, by its path within a man directory."""
    made = {
        "man1/tmscli.1": command_page(cli, ["tmscli"], "Brain-state-dependent TMS", command_list()),
        "man5/tmscli-table.5": table_page(),
    }
    for name in cli.list_commands(None):
        command = cli.get_command(None, name)
        summary = command.short_help
        made[f"man1/tmscli-{name}.1"] = command_page(command, ["tmscli", name], summary)
    return {path: "\n".join(lines) + "\n" for path, lines in made.items()}


if __name__ == "__main__":
    for relative, text in pages().items():
        path = Path(sys.argv[1], relative)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
