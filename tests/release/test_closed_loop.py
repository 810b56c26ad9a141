"""From each emulated amplifier through trigger to a stimulator, as processes in real time."""

import importlib.util
import socket
import subprocess

import numpy as np
import pytest
from live.conftest import person  # noqa: F401  (a fixture)
from live.rig import CHANNELS, PATIENT, free_port, on_loopback_only

from tmscli.tables.formats import read_table

CODE = "1234-12345678-ab"
NAMES = ",".join([*CHANNELS, "FDI", "APB"])
RAPID = f"--stimulator magstim:tms --unlock-code {CODE}"
PAIRS = {
    # The emulator's options, and trigger's. {port} is a free one.
    # Packets of 1 ms would leave the simulated person behind real time on a slow host.
    "neurone-magstim": (
        f"--amplifier neurone:{{port}} --block 10ms {RAPID} --magstim rapid-9",
        f"--source neurone:127.0.0.1:{{port}} --stream-channels {NAMES} --event A {RAPID}",
    ),
    "rda-magpro-by-ttl": (
        "--amplifier rda:{port} --stimulator magpro:tms --ttl box",
        "--source rda:127.0.0.1:{port} --event R128 --stimulator magpro:tms --ttl box",
    ),
    "lsl-ttl": (
        "--amplifier lsl:EEG --stimulator ttl:tms",
        "--source lsl:EEG --event TRIG --stimulator ttl:tms",
    ),
    "uneven-lsl-ttl": (
        "--amplifier lsl:EEG --fault early --fault jitter --stimulator ttl:tms",
        "--source lsl:EEG --markers EEG-Markers --event 1 --loop-delay -4ms --stimulator ttl:tms",
    ),
    "stdin-magpro": (
        "--amplifier - --stimulator magpro:tms",
        f"--source - --stream-channels {NAMES} --sfreq 1000 --unit uV --stimulator magpro:tms",
    ),
}
SCRIPT = """
mkfifo samples
tmscli emulate {emulate} --channels {cap} --duration 100 --record lab.vhdr -o truth.parquet \\
  > samples 2> emulate.err &
exec 3< samples
until grep -q "ready for" emulate.err; do sleep 0.05; kill -0 $! || exit 98; done
tmscli trigger {trigger} --model {model} {patient} --intensity 60 --arm --max-pulses 2 \\
  --log-file log.csv --record run.vhdr -o pulses.parquet <&3
status=$?
exec 3<&-
kill $!; wait
exit $status
"""


@pytest.mark.parametrize("pair", PAIRS)
def test_amplifier_to_trigger_to_stimulator(run, person, environment, tmp_path, pair):  # noqa: F811
    port = free_port(socket.SOCK_DGRAM if "neurone" in pair else socket.SOCK_STREAM)
    emulate, trigger = (options.format(port=port) for options in PAIRS[pair])
    script = SCRIPT.format(
        emulate=emulate,
        trigger=trigger,
        cap=",".join(CHANNELS),
        model=person.mu,
        patient=" ".join(PATIENT),
    )
    command = ["bash", "-c", script]
    if "lsl" in pair:
        if not importlib.util.find_spec("pylsl"):
            pytest.skip("needs pylsl")
        command = on_loopback_only(script)
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, timeout=150)
    assert done.returncode == 0, (done.stderr, (tmp_path / "emulate.err").read_text())

    pulses, truth = (read_table(tmp_path / f"{name}.parquet") for name in ("pulses", "truth"))
    assert list(truth["intensity_pct"]) == list(pulses["intensity_pct"]) == [60, 60]
    assert list(pulses["status"]) == ["confirmed"] * 2
    assert truth.results["emulate"]["n_fire_commands"] == 2
    assert truth.results["emulate"]["left_armed"] == pair.endswith("lsl-ttl")
    if "--event" in trigger:
        assert not pulses.is_null("delay_ms").any()
    meps = run("mep", tmp_path / "lab.vhdr", "--emg", "FDI")
    np.testing.assert_allclose(meps.table["mep_uv"], truth["true_FDI_uv"], rtol=0.15, atol=30)
    assert list(read_table(tmp_path / "log.csv")["trial"]) == list(meps.table["trial"])
    assert "true_phase_deg" in pulses and (tmp_path / "run.vhdr").exists()
    joined = run("join", "-", tmp_path / "log.csv", "-q", stdin=meps).table
    assert list(joined["target"]) == ["trough"] * 2
    written = [done.stderr, *(path.read_bytes() for path in tmp_path.iterdir() if path.is_file())]
    assert not any(CODE.encode() in data for data in written)
    assert CODE not in str([pulses.meta, truth.meta])
