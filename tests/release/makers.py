"""An amplifier as its maker's software sends it, and a TTL box, sharing no code with tmscli.

``python makers.py SETTINGS COMMAND...`` streams a 10 Hz cosine on C3 for as long as the command
runs, and writes what happened to lab.json. The box is the file ``box``, and each pulse raises the
amplifier's trigger input for 5 samples. SETTINGS is a JSON object with the fields of ``Lab``.
"""

import json
import os
import select
import socket
import struct
import subprocess
import sys
import time
import tty
from dataclasses import dataclass
from pathlib import Path

import numpy as np

SFREQ = 1000
RNG = np.random.default_rng(0)


@dataclass
class Lab:
    maker: str
    chunk: int = 20  # samples
    jitter_s: float = 0.0  # a chunk is read, and so stamped, up to this much late
    lost: int = 0  # chunks that go missing, 0.8 s after the first pulse
    coil_switch_held: bool = True
    port: int = 0


class BrainProducts:
    """After LSL-actiCHamp and LSL-BrainAmpSeries, which sends counts in its raw mode."""

    def __init__(self, lab):
        import pylsl

        routes = Path("/proc/net/route").read_text().splitlines()[1:]
        assert all(line.startswith("lo") for line in routes), "LSL needs a loopback-only namespace"
        self.lab, self.is_raw, self.code = lab, lab.maker == "brainamp", 0
        self.clock_s = pylsl.local_clock() - time.perf_counter()
        info = pylsl.StreamInfo("EEG", "EEG", 2, SFREQ, "int16" if self.is_raw else "float32", "1")
        eeg = {"label": "C3", "type": "EEG", "unit": "microvolts"}
        codes = {"label": "Markers", "type": "Markers", "unit": ""}
        if self.is_raw:
            eeg["scaling_factor"] = "0.100000"
            codes = {"label": "triggerStream", "type": "EEG", "unit": "code"}
        channels = info.desc().append_child("channels")
        for fields in (eeg, codes):
            channel = channels.append_child("channel")
            for key, text in fields.items():
                channel.append_child_value(key, text)
        self.eeg = pylsl.StreamOutlet(info)
        self.markers = pylsl.StreamOutlet(pylsl.StreamInfo("Codes", "Markers", 1, 0, "string", "1"))

    def send(self, first, values_uv, codes, read_at):
        stamp = read_at + self.clock_s - (0 if self.is_raw else self.lab.chunk / SFREQ)
        rows = []
        for column, (value, code) in enumerate(zip(values_uv, codes, strict=True)):
            if code != self.code:
                self.markers.push_sample([str(code)], stamp + (column + 1 - len(codes)) / SFREQ)
            rows.append(
                [round(10 * value) if self.is_raw else value, -1 if code == self.code else code]
            )
            self.code = code
        self.eeg.push_chunk(rows, stamp)


class NeurOne:
    """In mid-measurement, after NeuroSimo's client. It ignores the first two join requests."""

    def __init__(self, lab):
        self.socket, self.to = socket.socket(type=socket.SOCK_DGRAM), ("127.0.0.1", lab.port)
        self.socket.bind(("127.0.0.1", 0))
        self.n_joins = 0
        sys.argv += ["--join", f"127.0.0.1:{self.socket.getsockname()[1]}"]

    def send(self, first, values_uv, codes, read_at):
        if select.select([self.socket], [], [], 0)[0] and self.socket.recv(16) == b"\x80\0\0\0":
            self.n_joins += 1
            if self.n_joins > 2:
                start = "01000000 000003E8 80000018 00000000 0002 0001 FFFF 09 80"
                self.socket.sendto(bytes.fromhex(start), self.to)
        packet = struct.pack(
            ">B3xIHHQQ", 2, first // len(codes), 2, len(codes), first, 1000 * first
        )
        for value, code in zip(values_uv, codes, strict=True):
            packet += round(10 * value).to_bytes(3, signed=True) + (2 * code).to_bytes(3)
        self.socket.sendto(packet, self.to)


def main():
    lab = Lab(**json.loads(sys.argv[1]))
    amplifier = (NeurOne if lab.maker == "neurone" else BrainProducts)(lab)
    box, far = os.openpty()
    tty.setraw(far)
    Path("box").symlink_to(os.ttyname(far))
    command = subprocess.Popen(sys.argv[2:])
    started_at, pulses, first, read_at, gap = time.perf_counter(), [], 0, 0.0, range(0)
    while command.poll() is None:
        samples = first + np.arange(lab.chunk)
        read_at = max(read_at, started_at + samples[-1] / SFREQ + RNG.uniform(0, lab.jitter_s))
        while select.select([box], [], [], max(0, read_at - time.perf_counter()))[0]:
            sample = round((time.perf_counter() - started_at) * SFREQ)
            pulses += [sample for byte in os.read(box, 64) if byte]
        if pulses and not gap and first > pulses[0] + 0.8 * SFREQ:
            gap = range(first, first + lab.lost * lab.chunk)
        values_uv = 20 * np.cos(2 * np.pi * 10 * samples / SFREQ) + RNG.normal(0, 1, lab.chunk)
        codes = [
            int(lab.coil_switch_held and any(0 <= sample - pulse < 5 for pulse in pulses))
            for sample in samples
        ]
        if first not in gap:
            amplifier.send(first, values_uv.tolist(), codes, read_at)
        first += lab.chunk
    Path("lab.json").write_text(json.dumps({"pulses": pulses, "gap": [gap.start, gap.stop]}))
    sys.stderr.flush()
    os._exit(command.returncode)  # liblsl can hang as it winds down


if __name__ == "__main__":
    main()
