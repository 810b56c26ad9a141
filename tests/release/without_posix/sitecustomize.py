"""On PYTHONPATH, this takes from each Python process what CPython lacks on Windows."""

import enum
import os
import select
import signal
import stat
import sys
import time
import warnings
from pathlib import Path

POSIX_ONLY = {
    os: "pread pwrite preadv pwritev readv writev fork forkpty nice setsid getpgrp "
    "tcgetpgrp killpg openpty ttyname mkfifo set_blocking get_blocking sched_getaffinity "
    "sched_setaffinity sched_yield sysconf fchmod fdatasync posix_fadvise posix_fallocate "
    "getpriority setpriority getloadavg O_NONBLOCK O_NOCTTY O_DIRECTORY",
    select: "poll epoll POLLIN POLLERR POLLHUP",
    signal: "SIGHUP SIGQUIT SIGTSTP SIGUSR1 SIGUSR2 SIGALRM SIGXCPU SIGPIPE SIGCHLD SIGCONT "
    "SIGSTOP SIGWINCH alarm setitimer pause pthread_sigmask",
    time: "clock_gettime clock_getres CLOCK_MONOTONIC tzset",
}
TICK_S = 1 / 64  # of time.monotonic, before Python 3.13


def select_sockets(readers, writers, others, timeout=None, real=select.select):
    watched = [each if isinstance(each, int) else each.fileno() for each in (*readers, *writers)]
    by_tmscli = sys._getframe(1).f_globals["__name__"].startswith("tmscli")
    if by_tmscli and not (watched and all(stat.S_ISSOCK(os.fstat(n).st_mode) for n in watched)):
        raise OSError(10038, "An operation was attempted on something that is not a socket")
    return real(readers, writers, others, timeout)


def refuse_open_files(event, arguments):
    """Windows neither renames nor removes a file that is open."""
    if event in ("os.rename", "os.remove") and isinstance(arguments[0], str | Path):
        held = {os.path.realpath(link) for link in Path("/proc/self/fd").glob("*")}
        if os.path.realpath(arguments[0]) in held:
            raise PermissionError(13, "The file is being used by another process", arguments[0])


for module, names in POSIX_ONLY.items():
    for name in names.split():
        vars(module).pop(name, None)
signal.Signals = enum.IntEnum(
    "Signals", {each.name: each.value for each in signal.Signals if hasattr(signal, each.name)}
)
sys.modules.update(dict.fromkeys(["termios", "tty", "pty", "fcntl", "resource"]))
select.select = staticmethod(select_sockets)  # selectors makes it a class's attribute
time.monotonic = lambda: time.perf_counter() // TICK_S * TICK_S
sys.addaudithook(refuse_open_files)
warnings.filterwarnings("error", category=EncodingWarning, module="tmscli")
