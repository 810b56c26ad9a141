"""The live panel of ``trigger``, in a process of its own so that drawing never delays a pulse.

It reads one JSON snapshot a line from a pipe, and sends the operator's keys back through another.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import termios
import threading
import tty
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tmscli.live.loop import Loop

REFRESH_S = 0.1
PAUSE_KEYS, RESUME_KEYS, STOP_KEYS = b"pP ", b"rR", b"qQ\x1b"


def snapshot(loop: Loop, n_trials: int | None) -> dict[str, Any]:
    """What the panel shows. Taken inside the loop, so it does no formatting."""
    states, condition = loop.decider.states, loop.condition
    return {
        "armed": loop.stimulator.real,
        "paused": loop.paused,
        "stimulator": loop.stimulator.description,
        "source": loop.source.description,
        "stream_s": loop.source.n_samples / loop.source.sfreq,
        "sfreq": loop.source.sfreq,
        "lost": loop.source.n_lost,
        "age_s": loop.age_s,
        "pulses": loop.interlock.n_pulses,
        "max_pulses": loop.interlock.limits.max_pulses,
        "trials": [len(loop.log.rows), n_trials],
        "intervals_s": [row["interval_s"] for row in loop.log.rows[1:][-10:]],
        "last": loop.log.rows[-1] if loop.log.rows else None,
        "next": condition and [str(condition.target), condition.intensity_pct],
        "gates": loop.decider.gates,
        "state": states and [states.state, states.score],
        "dropped": loop.dropped,
        "advice": list(loop.drops.advice.values()),
        "obstacle": loop.obstacle,
    }


def _foreground_terminal() -> int | None:
    """The keyboard, unless there is none or this is a background job."""
    if sys.platform == "win32":
        return None
    try:
        keyboard = os.open("/dev/tty", os.O_RDONLY)
    except OSError:
        return None
    if os.tcgetpgrp(keyboard) == os.getpgrp():
        return keyboard
    os.close(keyboard)
    return None


@contextmanager
def live_panel(n_trials: int | None) -> Iterator[Callable[[Loop], None]]:
    """Yield the function that the loop calls to update the panel and obey the keys."""
    keyboard = _foreground_terminal()
    if sys.platform == "win32" or keyboard is None:
        yield lambda loop: None
        return
    panel = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(keyboard)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        pass_fds=[keyboard],
        start_new_session=True,  # so that it outlives Ctrl-C, and restores the terminal
    )
    os.close(keyboard)
    assert panel.stdin and panel.stdout
    updates, keys, shown_at = panel.stdin.fileno(), panel.stdout.fileno(), 0.0
    for descriptor in (updates, keys):
        os.set_blocking(descriptor, False)

    def attend(loop: Loop) -> None:
        nonlocal shown_at
        with suppress(BlockingIOError):
            _obey(loop, os.read(keys, 64))
        if loop.clock.now() - shown_at >= REFRESH_S:
            shown_at = loop.clock.now()
            with suppress(BlockingIOError, BrokenPipeError):  # a frozen terminal misses updates
                os.write(updates, json.dumps(snapshot(loop, n_trials)).encode() + b"\n")

    try:
        with warnings.catch_warnings(record=True) as held:  # the panel would draw over them
            yield attend
    finally:
        with suppress(subprocess.TimeoutExpired):
            panel.communicate(timeout=2)
        for warning in held:
            warnings.warn(warning.message, stacklevel=1)


def _obey(loop: Loop, keys: bytes) -> None:
    """Pausing and resuming have different keys, so that a key pressed twice cannot undo a pause."""
    if not keys:  # without its panel the operator has no stop key
        loop.stop("panel")
    for key in keys:
        if key in STOP_KEYS:
            loop.stop("key")
        elif key in PAUSE_KEYS + RESUME_KEYS:
            loop.pause(key in PAUSE_KEYS)


def _lines(now: dict[str, Any]) -> Iterator[tuple[str, str]]:
    done, planned = now["trials"]
    pulses = (
        f"{now['pulses']} of at most {now['max_pulses']}" if now["max_pulses"] else now["pulses"]
    )
    yield "pulses", f"{pulses}" + (f"; trial {done} of {planned}" if planned else "")
    if intervals := now["intervals_s"]:
        yield "rate", f"{60 * len(intervals) / sum(intervals):.1f} a minute"
    if now["next"]:
        target, intensity = now["next"]
        level = "" if intensity is None else f" at {intensity} %" if intensity else ", marker only"
        yield "next", f"{target}{level}: {now['obstacle']}"
    if now["state"]:
        state, score = now["state"]
        yield (
            "state",
            f"{state or 'unsure'} (score {score:+.2f})" if score == score else "not scored",
        )
    if last := now["last"]:
        delay = f", loop delay {last['delay_ms']:.1f} ms" if "delay_ms" in last else ""
        yield "last", f"{last['target']}, {last['status']}, {last['late_ms']:.2f} ms late{delay}"
    yield "stream", f"{now['source']}, {now['sfreq']:g} Hz, {now['stream_s']:.0f} s"
    age = f"{1000 * now['age_s']:.1f} ms old" if now["age_s"] == now["age_s"] else "not yet timed"
    yield "latency", f"samples are {age}; {now['lost']} lost"
    if now["dropped"]:
        yield "dropped", ", ".join(f"{count} {why}" for why, count in now["dropped"].items())
    for advice in now["advice"]:
        yield "warning", advice


def render(now: dict[str, Any]) -> Any:
    from rich.panel import Panel
    from rich.table import Table
    from rich.text import Text

    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim")
    for label, text in _lines(now):
        grid.add_row(label, Text("".join(c if c.isprintable() else "?" for c in text)))
    if now["gates"]:
        gates = [
            Text(f"{gate} {'open' if is_open else 'shut'}", "green" if is_open else "yellow")
            for gate, is_open in now["gates"].items()
        ]
        grid.add_row("gates", Text(", ").join(gates))
    mode = f"ARMED: {now['stimulator']}" if now["armed"] else "dry run"
    title, colour = (
        ("PAUSED", "yellow") if now["paused"] else (mode, "red" if now["armed"] else "blue")
    )
    keys = "p pause · r resume · q stop"
    return Panel(grid, title=Text(title, "bold"), subtitle=keys, border_style=colour, width=78)


def _forward_keys(keyboard: int) -> None:
    with suppress(OSError):
        while keys := os.read(keyboard, 64):
            os.write(1, keys)
    os.close(1)


def _show(keyboard: int) -> None:
    if sys.platform == "win32":
        return
    settings = termios.tcgetattr(keyboard)
    tty.setcbreak(keyboard)
    try:
        threading.Thread(target=_forward_keys, args=[keyboard], daemon=True).start()
        os.nice(5)
        from rich.console import Console
        from rich.live import Live

        console = Console(stderr=True)
        with Live(console=console, auto_refresh=False, transient=True) as live:
            for line in sys.stdin.buffer:
                with suppress(ValueError):  # cut short by a full pipe
                    live.update(render(json.loads(line)), refresh=True)
    finally:
        termios.tcsetattr(keyboard, termios.TCSAFLUSH, settings)


if __name__ == "__main__" and sys.platform != "win32":
    with suppress(OSError, termios.error):  # the terminal has gone
        _show(int(sys.argv[1]))
