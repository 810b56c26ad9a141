"""What Windows does otherwise than Linux and macOS."""

import os
import select
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from _typeshed import FileDescriptorLike

POLL_S = 0.0005


def _has_terminals() -> bool:
    try:
        import termios  # noqa: F401
    except ImportError:
        return False
    return True


IS_POSIX = _has_terminals()
Readable = TypeVar("Readable", bound="FileDescriptorLike")


def readable(descriptors: Sequence[Readable], timeout_s: float) -> list[Readable]:
    """Those that have input, as soon as any has; none after the timeout."""
    if IS_POSIX:
        return select.select(descriptors, (), (), max(timeout_s, 0.0))[0]
    # On Windows, select refuses an empty list and times out in steps of 16 ms, but sleep is fine.
    deadline = time.perf_counter() + timeout_s
    while not (found := select.select(descriptors, (), (), 0)[0] if descriptors else []):
        if (left_s := deadline - time.perf_counter()) <= 0:
            break
        time.sleep(min(left_s, POLL_S))
    return found


def pipe_as_socket(descriptor: int) -> socket.socket:
    """A socket that gives what a pipe does, since Windows can wait for sockets only."""
    near, far = socket.socketpair()

    def copy() -> None:
        with far, suppress(OSError):
            while data := os.read(descriptor, 2**16):
                far.sendall(data)

    threading.Thread(target=copy, daemon=True).start()
    return near
