"""The panel of ``trigger`` and ``hunt``, in a process of its own so that it never delays a pulse.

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

from tmscli.live.verdicts import NOT_MEASURED, verdict

if TYPE_CHECKING:
    from tmscli.live.loop import Loop

REFRESH_S = 0.1
PAUSE_KEYS, RESUME_KEYS, STOP_KEYS = b"pP ", b"rR", b"qQ\x1b"
SWEEP_S = (-0.02, 0.08)  # what is drawn, or more if the window is longer
SWEEP_ROWS, SWEEP_COLUMNS = 4, 50  # of Braille cells, each 4 dots high and 2 wide
SMALLEST_RANGE_UV = 100.0  # so that noise looks small
BRAILLE_DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))


def snapshot(loop: Loop, n_trials: int | None) -> dict[str, Any]:
    """What the panel shows. Taken inside the loop, so it does no formatting."""
    states, condition, watch = loop.decider.states, loop.condition, loop.path.muscle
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
        "trials": [len(loop.log.rows) - loop.trials.n_spoiled, n_trials],
        "intervals_s": [row["interval_s"] for row in loop.log.rows[1:][-10:]],
        "last": loop.log.rows[-1] if loop.log.rows else None,
        "next": condition and [str(condition.target), condition.intensity_pct],
        "gates": loop.decider.gates,
        "state": states and [states.state, states.score],
        "dropped": loop.dropped,
        "advice": list(loop.drops.advice.values()),
        "obstacle": loop.obstacle,
        "muscle": watch and [watch.name, watch.rms_uv, watch.muscle.max_pre_rms_uv],
        "spoiled": loop.trials.n_spoiled,
        "progress": loop.trials.progress,
    }


def _last_sweep(loop: Loop) -> dict[str, Any]:
    """The last sweep, as the range of the samples behind each column of dots."""
    import numpy as np

    watch = loop.path.muscle
    if not (watch and watch.last and watch.last.sweep_uv.size):
        return {}
    span_s = SWEEP_S[0], max(SWEEP_S[1], watch.muscle.window_s[1])
    start, stop = (round(time_s * loop.source.sfreq) - watch.sweeps.first for time_s in span_s)
    edges = np.linspace(start, stop, 2 * SWEEP_COLUMNS + 1).astype(int)
    sweep_uv = watch.last.sweep_uv.round()
    low, high = (extreme.reduceat(sweep_uv, edges)[:-1] for extreme in (np.minimum, np.maximum))
    return {"span_s": span_s, "window_s": watch.muscle.window_s, "uv": np.c_[low, high].tolist()}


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

    drawn: object = None
    sweep = b"{}"

    def attend(loop: Loop) -> None:
        nonlocal shown_at, drawn, sweep
        with suppress(BlockingIOError):
            _obey(loop, os.read(keys, 64))
        if loop.clock.now() - shown_at >= REFRESH_S:
            shown_at = loop.clock.now()
            if loop.path.muscle and loop.path.muscle.last is not drawn:
                drawn, sweep = loop.path.muscle.last, json.dumps(_last_sweep(loop)).encode()
            line = b"[%s, %s]\n" % (json.dumps(snapshot(loop, n_trials)).encode(), sweep)
            with suppress(BlockingIOError, BrokenPipeError):  # a frozen terminal misses updates
                os.write(updates, line)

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


def _drawing(sweep: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The sweep in Braille dots, scaled to its window, since the artefact may be far larger."""
    (start_s, end_s), ranges = sweep["span_s"], sweep["uv"]
    first, last = (
        round(len(ranges) * (s - start_s) / (end_s - start_s)) for s in sweep["window_s"]
    )
    shown = [uv for pair in ranges[first : last + 1] for uv in pair]
    range_uv = max(max(shown) - min(shown), SMALLEST_RANGE_UV)
    top_uv, n_dots = (max(shown) + min(shown) + range_uv) / 2, 4 * SWEEP_ROWS
    cells = [[0x2800] * SWEEP_COLUMNS for _ in range(SWEEP_ROWS)]
    for x, (before, pair) in enumerate(zip([ranges[0], *ranges], ranges, strict=False)):
        ends = max(pair[1], before[0]), min(pair[0], before[1])  # so that the line is unbroken
        top, bottom = (
            min(max(int((top_uv - uv) / range_uv * n_dots), 0), n_dots - 1) for uv in ends
        )
        for y in range(top, bottom + 1):
            cells[y // 4][x // 2] |= BRAILLE_DOTS[y % 4][x % 2]
    labels = ["sweep", f"{range_uv:.0f} µV tall", f"{1000 * start_s:g} to {1000 * end_s:g} ms", ""]
    for label, row in zip(labels, cells, strict=True):
        yield label, "".join(map(chr, row))


def _muscle_lines(now: dict[str, Any], sweep: dict[str, Any]) -> Iterator[tuple[str, str]]:
    name, rms_uv, limit_uv = now["muscle"]
    level = f"{rms_uv:.0f} µV RMS now" if rms_uv == rms_uv else "no samples"
    yield "muscle", f"{name}, {level}; tense from {limit_uv:g} µV"
    if sweep:
        yield from _drawing(sweep)
    if now["last"] and now["last"]["status"] != "marker":
        is_measured = now["last"]["reason"] != NOT_MEASURED
        yield "response", verdict(now["last"]) if is_measured else "..."
    yield from now["progress"]


def _lines(now: dict[str, Any], sweep: dict[str, Any]) -> Iterator[tuple[str, str]]:
    done, planned = now["trials"]
    pulses = (
        f"{now['pulses']} of at most {now['max_pulses']}" if now["max_pulses"] else now["pulses"]
    )
    spoiled = f"; {now['spoiled']} spoiled" if now["spoiled"] else ""
    yield "pulses", f"{pulses}" + (f"; trial {done} of {planned}" if planned else "") + spoiled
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
    if now["muscle"]:
        yield from _muscle_lines(now, sweep)
    yield "stream", f"{now['source']}, {now['sfreq']:g} Hz, {now['stream_s']:.0f} s"
    age = f"{1000 * now['age_s']:.1f} ms old" if now["age_s"] == now["age_s"] else "not yet timed"
    yield "latency", f"samples are {age}; {now['lost']} lost"
    if now["dropped"]:
        yield "dropped", ", ".join(f"{count} {why}" for why, count in now["dropped"].items())
    for advice in now["advice"]:
        yield "warning", advice


def render(now: dict[str, Any], sweep: dict[str, Any]) -> Any:
    from rich.panel import Panel
    from rich.table import Table
    from rich.text import Text

    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim")
    for label, text in _lines(now, sweep):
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
                    live.update(render(*json.loads(line)), refresh=True)
    finally:
        termios.tcsetattr(keyboard, termios.TCSAFLUSH, settings)


if __name__ == "__main__" and sys.platform != "win32":
    with suppress(OSError, termios.error):  # the terminal has gone
        _show(int(sys.argv[1]))
