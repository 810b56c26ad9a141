"""Checks of this computer: its timer, and its serial ports, none of which is opened here."""

import os
from pathlib import Path

import numpy as np

from tmscli.live.checks import Check
from tmscli.live.clock import Clock
from tmscli.live.interlock import Limits

N_WAITS, WAIT_S = 200, 0.004
MOST_LATE_PCT = 5
USB_SERIAL = Path("/sys/bus/usb-serial/devices")
LONGEST_LATENCY_MS = 2


def check_timer(clock: Clock) -> Check:
    """Wait for planned moments as the loop waits for a pulse, and see how late that ends."""
    late_ms, limit_ms = np.empty(N_WAITS), 1000 * Limits.max_late_s
    for index in range(N_WAITS):
        due = clock.now() + WAIT_S
        clock.sleep_until(due - clock.spin_s)
        clock.spin_until(due)
        late_ms[index] = 1000 * (clock.now() - due)
    late_pct = float(100 * np.mean(late_ms > limit_ms))
    return Check(
        "timer jitter",
        late_pct <= MOST_LATE_PCT,
        f"waits end {np.median(late_ms):.2f} ms late (median) and {np.percentile(late_ms, 99):.2f} "
        f"ms (99th percentile); {late_pct:.1f} % are over {limit_ms:g} ms, and would drop a pulse",
        "close other programs, switch off power saving, and avoid a virtual machine",
    )


def check_latency(port: str) -> Check:
    """For how long a USB adapter holds back a short reply. Only Linux tells, and only of FTDI's."""
    setting = USB_SERIAL / Path(port).resolve().name / "latency_timer"
    try:
        latency_ms = int(setting.read_text())
    except (OSError, ValueError):
        return Check("port latency", True, f"{port} has no latency setting that can be read")
    return Check(
        "port latency",
        latency_ms <= LONGEST_LATENCY_MS,
        f"the adapter of {port} holds replies for up to {latency_ms} ms",
        f"run: echo 1 | sudo tee {setting}",
    )


def check_line_port(port: str) -> Check:
    """Whether a trigger line's port is there to be opened. Opening it could fire a pulse."""
    if not Path(port).is_char_device():
        remedy = "check the cable, and find its name in /dev/serial/by-id (on macOS, /dev/cu.*)"
        return Check("trigger line", False, f"{port} is not a serial port", remedy)
    if not os.access(port, os.R_OK | os.W_OK):
        remedy = "join the group that owns it, usually dialout, and log in again"
        return Check("trigger line", False, f"you may not use {port}", remedy)
    return Check("trigger line", True, f"{port} is there; it was not opened, as that could fire")
