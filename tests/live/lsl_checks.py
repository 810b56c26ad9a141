"""Checks of the LSL source. test_sources.py runs this in a loopback-only network namespace."""

import multiprocessing
import time
from pathlib import Path

import numpy as np
import pylsl
import pytest

from tmscli.errors import TmscliError
from tmscli.live.clock import Clock
from tmscli.live.emulators.amplifiers import LSL_ON_LOOPBACK
from tmscli.live.sources.base import StreamOptions
from tmscli.live.sources.lsl import Lsl


def outlet(name):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", 2, 1000, "float32", name))


def send_until_killed():
    pylsl.set_config_content(LSL_ON_LOOPBACK)
    brief = outlet("brief")
    brief.wait_for_consumers(60)
    brief.push_chunk(np.ones((10, 2), np.float32))
    time.sleep(120)


def main():
    pylsl.set_config_content(LSL_ON_LOOPBACK)
    bare, names, clock = outlet("bare"), ("C3", "C4"), Clock()
    with pytest.raises(TmscliError, match="--stream-channels"):
        Lsl("bare", clock, StreamOptions(timeout_s=60))
    with pytest.raises(TmscliError, match="no LSL stream"):
        Lsl("absent", clock, StreamOptions(timeout_s=0.1))
    source = Lsl("bare", clock, StreamOptions(names, timeout_s=60))
    with pytest.raises(TmscliError, match="--unit"):
        source.start([0])

    source = Lsl("bare", clock, StreamOptions(names, unit="mV", timeout_s=60))
    source.start([1])
    bare.wait_for_consumers(60)
    pushed_at, stamp = clock.now(), pylsl.local_clock()
    for last in (-2.1, -2.0):  # ten samples, a gap of 90, and ten more, all 2 s ago
        bare.push_chunk(np.full((10, 2), 3, np.float32), stamp + last)
    block = next(filter(None, (source.read(110, clock.now() + 0.1) for _ in range(600))))
    np.testing.assert_array_equal(block.data_uv[0], [3000] * 10 + [np.nan] * 90 + [3000] * 10)
    assert block.newest_at == pytest.approx(pushed_at - 2, abs=0.5)

    # In a process of its own: liblsl does not always notice an outlet that is only deleted.
    sender = multiprocessing.get_context("spawn").Process(target=send_until_killed, daemon=True)
    sender.start()
    source = Lsl("brief", clock, StreamOptions(names, unit="mV", timeout_s=60))
    source.start([1])
    assert any(source.read(10, clock.now() + 0.1) for _ in range(600))
    sender.kill()
    with pytest.raises(TmscliError, match="lost the stream"):
        for _ in range(600):
            source.read(11, clock.now() + 0.1)
    print("all checked")


if __name__ == "__main__":
    routed = [line.split()[0] for line in Path("/proc/net/route").read_text().splitlines()[1:]]
    assert set(routed) <= {"lo"}, "LSL multicasts: run this in a loopback-only namespace"
    main()
