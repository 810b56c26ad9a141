"""Signals as calls, so that no exception can cut a command or the disarming short."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Each would otherwise end or, as Ctrl-Z does, suspend the process with the stimulator armed.
NAMES = ("INT", "TERM", "HUP", "QUIT", "TSTP", "USR1", "USR2", "ALRM", "XCPU", "BREAK")
SIGNALS = tuple(signal.Signals[f"SIG{name}"] for name in NAMES if hasattr(signal, f"SIG{name}"))


@contextmanager
def handling_signals(handle: Callable[[str], None]) -> Iterator[None]:
    """Within this block, ``handle`` gets the name of each signal that asks the process to go."""
    numbers = SIGNALS if threading.current_thread() is threading.main_thread() else ()
    before = [signal.signal(n, lambda n, _: handle(signal.Signals(n).name)) for n in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
