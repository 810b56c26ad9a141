"""What ``probe`` finds out about a device, and what a driver demands of one."""

from typing import NamedTuple


class Check(NamedTuple):
    """One row of ``probe``. ``remedy`` says what to do if it is not ``ok``."""

    check: str
    ok: bool
    found: str
    remedy: str = ""
