"""Signals as calls, so that no exception can cut a command or the disarming short."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Ctrl-Z too: a suspended process would leave the stimulator armed.
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP)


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
