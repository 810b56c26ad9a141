"""The real loop and drivers, wired to emulated devices, on a clock that needs no waiting."""

import math
import os
import shutil
import socket
import subprocess
import time
from types import SimpleNamespace

import numpy as np
import pytest

from tmscli.decoding.state import StateModel
from tmscli.errors import TmscliError
from tmscli.live.clock import VirtualClock
from tmscli.live.design import factorial
from tmscli.live.emulators.feeds import PersonFeed
from tmscli.live.emulators.magpro import MagProUnit
from tmscli.live.emulators.magstim import MagstimUnit
from tmscli.live.emulators.units import Unit
from tmscli.live.interlock import Limits
from tmscli.live.rules import Rules
from tmscli.live.session import Experiment, run_experiment
from tmscli.live.sources.base import Block, EndOfStreamError, Source
from tmscli.live.stimulators import magpro, magstim
from tmscli.live.stimulators.magpro import MagPro
from tmscli.live.stimulators.magstim import Magstim
from tmscli.live.stimulators.ttl import Ttl, TtlLine
from tmscli.phase.model import PhaseModel, uncalibrated_model
from tmscli.recordings.base import Marker
from tmscli.simulation.person import Person, Traits
from tmscli.tables.models import read_model
from tmscli.targets import Target

CHANNELS = ("C3", "FC1", "FC5", "CP1", "CP5", "Cz", "C4", "Pz")
# For real processes on a loaded machine, where timing is not what is tested.
PATIENT = ("--max-age", "0.5", "--max-late", "0.25", "--timeout", "60", "--min-interval", "1")
STEADY = SimpleNamespace(  # a state model that always finds the high state
    extractor=SimpleNamespace(channels=["C3"], sfreq=1000.0, first_sample=-104, n_samples=100),
    score=lambda window: 1.0,
    is_centred=False,
    noise_limit=None,
    probability_high=lambda score: 0.9,
)


def load(path):
    file = read_model(path)
    return (PhaseModel if file.kind == "phase" else StateModel).from_stored(file.meta, file.arrays)


class RigClock(VirtualClock):
    """Jumps like a virtual clock, but passes for real, so that real drivers accept it."""

    virtual = False


class Wire:
    """A serial port whose far end is an emulated unit's link or trigger input."""

    def __init__(self, rig, trigger_input=False):
        self.path, self.rig, self.trigger_input = "wire", rig, trigger_input
        self.sent, self.lines, self.is_open = [], [], False
        self._arrived, self.n_unsent, self.stuck = b"", 0, False

    def open(self):
        self.is_open = True

    def close(self):
        self.is_open = False

    def reserve(self):
        pass

    def discard_output(self):
        self.n_unsent = 0

    def write(self, data):
        unit = self._unit()
        self.sent.append(data)
        if self.stuck:
            self.n_unsent += len(data)
            return
        (unit.receive_trigger if self.trigger_input else unit.receive)(data, self.rig.clock.now())
        self.rig.deliver()

    def set_line(self, line, asserted):
        self.lines.append((line, asserted))
        self._unit().receive_trigger(bytes([asserted]), self.rig.clock.now())
        self.rig.deliver()

    def read(self):
        unit = self._unit()
        if self.trigger_input:
            return b""
        # A few bytes at a time, as from a slow line.
        self._arrived += unit.output()
        data, self._arrived = self._arrived[:7], self._arrived[7:]
        return data

    def _unit(self):
        rig = self.rig
        rig.unit.faults = {name for name, time_s in rig.faults.items() if rig.clock.now() >= time_s}
        if "unplug" in rig.unit.faults:
            raise TmscliError("lost the port wire")
        rig.unit.advance(rig.clock.now())
        return rig.unit


class Tone:
    """A feed of one channel with a 10 Hz cosine; ``damage(times, values)`` may change it."""

    names, sfreq = ("C3",), 1000.0

    def __init__(self, damage=lambda time_s, values: values):
        self.damage, self._next = damage, 0

    def read(self, n_samples):
        time_s = (self._next + np.arange(n_samples)) / self.sfreq
        self._next += n_samples
        return self.damage(time_s, 10 * np.cos(2 * np.pi * 10 * time_s))[None]

    def pulse(self, sample, intensity_pct):
        return sample, {}


class Hand:
    """A feed of one muscle, which answers every pulse from ``threshold_pct`` up, and no other.

    ``faults`` are (name, start, end) in seconds. ``after_pulses`` gives pulses, by their number, a
    fault from their baseline to their window; a ``misfire`` leaves no trace at all.
    """

    names, sfreq, MEP_UV = ("FDI",), 1000.0, 500.0

    def __init__(self, threshold_pct=50, faults=(), after_pulses=None, hum_uv=0.0):
        self.threshold_pct, self.after_pulses = threshold_pct, after_pulses or {}
        self._uv = np.random.default_rng(0).normal(0, 2, 200_000)
        self._hum = np.sin(2 * np.pi * 50 * np.arange(len(self._uv)) / self.sfreq)
        self._uv += hum_uv * self._hum
        self._next = self._n_pulses = 0
        for name, start_s, end_s in faults:
            self._spoil(name, slice(round(1000 * start_s), round(1000 * end_s)))

    def read(self, n_samples):
        self._next += n_samples
        return self._uv[None, self._next - n_samples : self._next].copy()

    def pulse(self, sample, intensity_pct):
        self._n_pulses += 1
        fault, sample = self.after_pulses.get(self._n_pulses), max(sample, self._next)
        if fault == "misfire":
            return sample, None
        self._uv[sample : sample + 2] += (300, -200)
        wave = self.MEP_UV / 2 * np.sin(np.linspace(0, 2 * np.pi, 13))
        self._uv[sample + 22 : sample + 35] += wave * (intensity_pct >= self.threshold_pct)
        if fault:
            self._spoil(fault, slice(sample - 100, sample + 70))
        return sample, {}

    def _spoil(self, fault, span):
        uv = self._uv[span]
        tense, hum = uv + np.random.default_rng(1).normal(0, 40, len(uv)), 900 * self._hum[span]
        uv[:] = {"tense": tense, "flat": 0, "missing": np.nan, "hum": uv + hum}[fault]


class FeedSource(Source):
    """A feed in blocks of ``n_block`` that arrive ``lag(time_s)`` after their last sample."""

    def __init__(self, feed, clock, duration_s, n_block=1, lag=lambda _: 0.0, catches_up=False):
        super().__init__("feed", clock)
        self.catches_up = catches_up  # after a stall, the backlog comes as one block
        self.feed, self.names, self.sfreq = feed, list(feed.names), feed.sfreq
        self.duration_s, self.n_block, self.lag = duration_s, n_block, lag

    def start(self, picks):
        self.picks, self.started_at = list(picks), self.clock.now()

    def read(self, wanted, deadline):
        if self.catches_up:
            taken = int((self.clock.now() - self.started_at) * self.sfreq) + 1
            wanted = max(wanted, taken - taken % self.n_block)
        stop = -(-wanted // self.n_block) * self.n_block
        time_s = (stop - 1) / self.sfreq
        if time_s > self.duration_s:
            raise EndOfStreamError
        arrives_at = self.started_at + time_s + self.lag(time_s)
        self.clock.sleep_until(min(arrives_at, deadline))
        if arrives_at > deadline:
            return None
        data, self.n_samples = self.feed.read(stop - self.n_samples), stop
        return Block(data[self.picks], stop, self.started_at + time_s)


class Rig:
    """``kind`` is ttl, magpro or a Magstim's model. ``faults`` maps a fault to its start."""

    def __init__(
        self, kind="magpro", feed=None, faults=None, line=None, codes=(None, None), **flow
    ):
        self.clock, self.faults, self.truth = RigClock(), faults or {}, []
        self.source = FeedSource(feed or Tone(), self.clock, **{"duration_s": 600} | flow)
        self.events_after_s = ()  # when the stream shows each pulse
        self.delay_s = 0.0  # from a command to its pulse
        self.link, self.box = Wire(self), Wire(self, trigger_input=True)
        ttl = TtlLine(self.box, line, self.clock) if line else None
        if kind == "ttl":
            self.unit, self.driver = Unit(60), Ttl(TtlLine(self.box, line or 1, self.clock, 0))
        elif kind == "magpro":
            self.unit, self.driver = MagProUnit(), MagPro(self.link, self.clock, ttl)
        else:
            self.unit = MagstimUnit(kind, codes[0])
            self.driver = Magstim(self.link, self.clock, ttl, codes[1])

    def with_markers(self):
        self.events_after_s = (0.0,)
        return self

    def deliver(self):
        for time_s, intensity in self.unit.pulses[len(self.truth) :]:
            onset_s = time_s + self.delay_s - self.source.started_at
            sample = math.ceil(onset_s * self.source.sfreq - 1e-6)
            self.truth.append(self.source.feed.pulse(sample, intensity)[1])
            for delay_s in self.events_after_s * (self.truth[-1] is not None):
                self.source.markers.append(Marker(sample / self.source.sfreq + delay_s, "A"))

    @property
    def pulses_s(self):
        """When the unit fired, in stream time."""
        return np.array([time_s - self.source.started_at for time_s, _ in self.unit.pulses])

    def run(self, targets=("trough",), intensities=(40,), repeats=3, attend=None, **settings):
        settings = {
            "design": factorial([Target.parse(name) for name in targets], intensities, repeats, 0),
            "rules": Rules(uncalibrated_model({"C3": 1}, 1000, (8, 13))),
            "limits": Limits(max_pulses=1000),
        } | settings
        experiment = Experiment(**settings)
        return run_experiment(experiment, self.source, self.driver, attend or (lambda loop: None))


def person_feed(**traits):
    return PersonFeed(Person(0, 1000.0, CHANNELS, Traits(**traits), session=7))


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what="a condition", timeout_s=90):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return value


def on_loopback_only(script):
    """The command that runs a bash script in a network namespace that has nothing but loopback."""
    prefix = ["unshare", "--map-root-user", "--net", "bash", "-o", "pipefail", "-c"]
    check = "ip link set lo up && [ $(ip -o link show up | wc -l) = 1 ] || exit 99\n"
    if not shutil.which("unshare") or subprocess.run([*prefix, check], check=False).returncode:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("LSL multicasts, and no network namespace can be made here")
    return [*prefix, check + script]


def fire_commands(rig):
    return sum(data in (magstim.FIRE_FRAME, magpro.FIRE_FRAME) for data in rig.link.sent)
