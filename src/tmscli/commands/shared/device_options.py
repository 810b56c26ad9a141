"""Options of the commands that touch devices."""

import re

from tmscli.commands.shared.declaring import needs, option
from tmscli.commands.shared.values import OutputFile
from tmscli.errors import UsageError

STIMULATORS = ("ttl:PORT", "magstim:PORT", "magpro:PORT")


def kind_of(device: str | None) -> str:
    """The ``KIND`` of ``KIND:WHERE``."""
    return (device or "").partition(":")[0]


def _unlock_code(code: str) -> str:
    if not re.fullmatch(r"\w{4}-\w{8}-\w{2}", code, re.ASCII):
        raise UsageError("it must have the form xxxx-xxxxxxxx-xx")  # never echo it
    return code


UNLOCK_CODE = option(
    parse=_unlock_code,
    metavar="CODE",
    when=needs("stimulator", "magstim"),
    envvar="TMSCLI_UNLOCK_CODE",
    secret=True,
    help="For a Magstim Rapid² of version 9 or later. It is never logged or stored.",
)
RECORD = option(
    OutputFile(".vhdr"),
    help="Also write the stream, with a marker at each trial, to this .vhdr recording.",
)
