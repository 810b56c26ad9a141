"""``probe`` on planted streams in simulated time, and on stimulators behind pseudo-terminals."""

import os
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from live import mocks
from live.rig import FeedSource, RigClock
from live.traces import replay

from tmscli.live.clock import Clock
from tmscli.live.emulators.terminal import Terminal
from tmscli.live.probing import computer
from tmscli.live.probing.stimulator import check_stimulator
from tmscli.live.probing.stream import check_stream
from tmscli.live.stimulators.trace import Trace
from tmscli.recordings.base import Marker

CODE = "1234-12345678-ab"
BY_LOAD = {"timer jitter", "reply time", "jitter", "rate", "block size", "sample age"}


class Noise:
    """Four channels of 10 µV RMS; ``change(times, values)`` plants a fault."""

    names, sfreq = ("C3", "C4", "Cz", "Pz"), 1000.0

    def __init__(self, change):
        time_s = np.arange(9000) / self.sfreq
        self.data = change(time_s, np.random.default_rng(0).normal(0, 10, (4, len(time_s))))

    def read(self, n_samples):
        block, self.data = self.data[:, :n_samples], self.data[:, n_samples:]
        return block


def in_c4(values):
    return np.array([[0], [1], [0], [0]]) * values


def stream_checks(change=lambda time_s, values: values, **flow):
    source = FeedSource(Noise(change), RigClock(), 8, **{"n_block": 4} | flow)
    return {each.check: each for each in check_stream(source, 3, 1)}


def test_a_sound_stream_passes_with_its_true_figures():
    checks = stream_checks(lag=lambda time_s: 0.002)
    assert all(each.ok for each in checks.values())
    assert checks["channels"].found == "4: C3, C4, Cz, Pz"
    assert "1000 samples arrive" in checks["rate"].found
    assert checks["block size"].found.startswith("4 ms")
    assert " 2.0 ms old" in checks["sample age"].found
    assert float(checks["units"].found.split()[4]) == pytest.approx(10, rel=0.05)


@pytest.mark.parametrize(
    ("check", "words", "plant"),
    [
        ("mains", "60 Hz, in C4", {"change": lambda t, x: x + in_c4(80 * np.sin(120 * np.pi * t))}),
        ("offsets", "-290 mV, in C4", {"change": lambda t, x: x + in_c4(-290e3)}),
        ("flat channels", "C4", {"change": lambda t, x: x - in_c4(x - 7)}),
        ("units", "e-0", {"change": lambda t, x: x / 1e6}),
        ("losses", "20 of", {"change": lambda t, x: np.where((t >= 1) & (t < 1.02), np.nan, x)}),
        ("block size", "100 ms", {"n_block": 100}),
        ("rate", "972 samples", {"lag": lambda t: 0.029 * t}),
        ("jitter", "80.0 ms at most", {"lag": lambda t: 0.08 * (t % 0.5 > 0.496), "n_block": 20}),
        ("sample age", "70.0 ms", {"lag": lambda t: 0.07}),
    ],
)
def test_each_planted_fault_fails_its_check_alone(check, words, plant):
    [failed] = [each for each in stream_checks(**plant).values() if not each.ok]
    assert (failed.check, words in failed.found, bool(failed.remedy)) == (check, True, True)


def test_markers_are_named_and_a_marker_channel_is_not_judged_as_eeg():
    feed = Noise(lambda t, x: np.where(in_c4(1), np.where((t >= 1) & (t < 1.01), 8, -1), x))
    source = FeedSource(feed, RigClock(), 8, n_block=4)
    source.codes, source.markers = {1}, [Marker(0.5, "R128"), Marker(1.5, "R128")]
    checks = {each.check: each for each in check_stream(source, 3, 1)}
    assert checks["markers"].found == "R128 (2), 2 changes of channel C4"
    assert checks["flat channels"].ok


def test_blocks_that_a_busy_computer_reads_together_are_not_taken_for_longer_ones():
    checks = stream_checks(lag=lambda time_s: 0.009 * (time_s % 0.1 > 0.02), catches_up=True)
    assert checks["block size"].found.startswith("4 ms")


def test_a_late_timer_and_a_slow_adapter_fail(tmp_path, monkeypatch):
    clock = RigClock()
    assert computer.check_timer(clock).ok
    clock.sleep_until = lambda moment: RigClock.sleep_until(clock, moment + 0.016)
    assert "100.0 % are over 3 ms" in computer.check_timer(clock).found
    monkeypatch.setattr(computer, "USB_SERIAL", tmp_path)
    (tmp_path / "ttyUSB7").mkdir()
    for latency_ms in (1, 16):
        (tmp_path / "ttyUSB7" / "latency_timer").write_text(f"{latency_ms}\n")
        assert computer.check_latency(f"{tmp_path}/ttyUSB7").ok == (latency_ms == 1)


def probe(run, *options):
    """The failed checks, apart from those that a busy computer fails, and all that was found."""
    outcome = run("probe", *options, status=None)
    table = outcome.table
    assert list(table) == ["check", "ok", "found", "remedy"]
    assert outcome.status == (not all(table["ok"]))
    assert [bool(remedy) for remedy in table["remedy"].tolist()] == [not ok for ok in table["ok"]]
    found = dict(zip(table["check"], table["found"], strict=True))
    return set(table["check"][~table["ok"]]) - BY_LOAD, found


@pytest.mark.parametrize(
    ("kind", "mock", "model", "faults"),
    [
        ("magstim", mocks.Magstim(armed=True), "200²", set()),
        ("magstim", mocks.Magstim(b"1"), "BiStim²", {"mode"}),
        ("magpro", mocks.MagPro(armed=True), "X100", set()),
        (
            "magpro",
            mocks.MagPro(control=2, delays=(55, 0, 0)),
            "X100",
            {"timing control", "input delay"},
        ),
    ],
)
def test_a_stimulator_is_read_but_never_armed_and_its_trace_replays(
    run, tmp_path, kind, mock, model, faults
):
    trace = tmp_path / "trace.csv"
    with mocks.plugged_in(mock, tmp_path):
        ports = ("--stimulator", f"{kind}:{tmp_path}/link", "--ttl", tmp_path / "box")
        failed, found = probe(run, *ports, "--trace", trace)
    assert failed == faults and model in found["model"]
    assert not (mock.armed or mock.armed_at or mock.pulses or mock.own_edges or mock.box_bytes)

    driver = replay(trace, kind)
    assert len(driver.port.commands) == len(mock.commands)
    assert all(each in sent for each, sent in zip(mock.commands, driver.port.commands, strict=True))
    replayed = {each.check: each.found for each in check_stimulator(driver)}
    del replayed["reply time"]
    assert replayed.items() <= found.items()


def test_a_trigger_line_is_never_opened(run, tmp_path):
    with closing(Terminal(tmp_path / "box")) as box:
        failed, _ = probe(run, "--stimulator", f"ttl:{box.path}", "--ttl-signal", "rts")
        assert (failed, box.read(), box.was_opened) == (set(), b"", False)


def test_devices_that_are_not_there_fail_their_checks(run, tmp_path):
    ports = ("--stimulator", f"magpro:{tmp_path}/link", "--ttl", tmp_path / "box")
    failed, found = probe(run, *ports, "--source", f"replay:{tmp_path}/none.vhdr")
    assert failed == {"stimulator", "trigger line", "stream"}
    assert "cannot open" in found["stimulator"]


def test_a_real_recording_is_probed_without_its_channels_that_are_no_voltages(run, data):
    path = data / "formats" / "brainvision" / "test.vhdr"
    _, found = probe(run, "--source", f"replay:{path}", "--duration", 2)
    assert "FP1" in found["channels"] and "CP5" not in found["channels"] and "mains" in found


def test_a_trace_is_never_replaced(fails, tmp_path):
    (trace := tmp_path / "trace.csv").write_text("yesterday")
    assert "new file" in fails("probe", "--stimulator", f"magpro:{tmp_path}/x", "--trace", trace)
    assert trace.read_text() == "yesterday"


def test_a_trace_hides_the_unlock_code_even_from_a_looped_back_cable(tmp_path):
    trace, frame = Trace(tmp_path / "trace.csv", Clock(), CODE), b"Q" + CODE.encode() + b"#"
    trace.opened("link")
    for replies in ([b"Q\x89%"], [frame[:5], frame[5:]]):
        trace.sent("link", frame)
        for reply in replies:
            trace.received("link", reply)
    trace.closed("link")
    lines = (tmp_path / "trace.csv").read_text().splitlines()[1:]
    shown = " ".join(line.split(",")[3] for line in lines).replace("**", "").split()
    assert shown == ["51", "51", "89", "25", "51", "51"]


def test_a_failing_trace_does_not_keep_a_stimulator_from_being_disarmed(run, tmp_path, monkeypatch):
    def full_disk(*_, **__):
        raise OSError(28, os.strerror(28))

    monkeypatch.setattr("tmscli.live.stimulators.trace.csv", SimpleNamespace(writer=full_disk))
    with mocks.plugged_in(mocks.MagPro(armed=True), tmp_path) as mock:
        options = ("--stimulator", f"magpro:{tmp_path}/link", "--trace", tmp_path / "trace.csv")
        outcome = run("probe", *options, status=None)
    assert "cut short: No space" in outcome.stderr and not mock.armed
