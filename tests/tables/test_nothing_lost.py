"""Outputs that must not replace a file, and files that must not be read as something else."""

import io
import json
import os
import stat
import xml.etree.ElementTree as ET

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyedflib.highlevel
import pytest

import tmscli
from tmscli import Table, TmscliError
from tmscli.cli.shell import Shell
from tmscli.recordings.writers.base import Signal
from tmscli.recordings.writers.brainvision import write_brainvision
from tmscli.tables.formats import dump_table, parse_table
from tmscli.tables.models import read_model, write_model

pytestmark = pytest.mark.filterwarnings("ignore::tmscli.TmscliWarning")
SAMPLES = np.random.default_rng(0).normal(size=(3, 1000))
TINY = {"pulses": 1, "channels": "C3", "interval": 1}


def trials():
    return Table({"mep_uv": np.exp(5 + SAMPLES[0, :60]), "a": SAMPLES[1, :60]})


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def as_bytes(table, format="parquet"):
    dump_table(table, file := io.BytesIO(), format)
    return file.getvalue()


@pytest.mark.parametrize("suffix", [".vhdr", ".edf", ".bdf"])
def test_simulate_replaces_its_own_recordings_only(fails, tmp_path, suffix):
    path, names = tmp_path / f"a{suffix}", ["C3", "FDI", "APB"]
    for messy in (False, True, False):
        tmscli.simulate(output=path, messy=messy, **TINY)
    path.unlink()
    if suffix == ".vhdr":
        assert "a.vmrk belongs to a recording" in fails("simulate", "-o", path)
        path = tmp_path / "b.vhdr"
        with write_brainvision(path, list(map(Signal, names)), 1000) as writer:
            writer.write(SAMPLES)
        assert "never replaced" in fails("emulate", "--amplifier", "-", "--record", path)
    else:
        headers = pyedflib.highlevel.make_signal_headers(names, sample_frequency=1000)
        pyedflib.highlevel.write_edf(str(path), SAMPLES, headers)
    before = contents(tmp_path)
    assert "never replaced" in fails("simulate", "-o", path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("part", ["a.eeg", "a.vmrk"])
def test_a_real_file_under_a_simulated_header_is_kept(tmp_path, part):
    tmscli.simulate(output=tmp_path / "a.vhdr", **TINY)
    with (tmp_path / part).open("ab") as file:
        file.write(b"Mk3=Comment,coil moved,7,1,0\n")
    with pytest.raises(TmscliError, match=f"{part} belongs"):
        tmscli.simulate(output=tmp_path / "a.vhdr", **TINY)


RECORDINGS = {
    "sweeps.npz": lambda path: np.savez(path, data=SAMPLES, intensity=[40, 50, 60]),
    "channels.npz": lambda path: np.savez(path, FDI=SAMPLES[0], APB=SAMPLES[1]),
    "bare.csv": lambda path: np.savetxt(path, SAMPLES, delimiter=","),
    "named.tsv": lambda path: np.savetxt(
        path, SAMPLES.T, delimiter="\t", header="time_s\tMEP\tAPB"
    ),
    "labchart.csv": lambda path: path.write_text("Interval=\t0.001 s\n", "utf-16"),
    "sub-1_events.tsv": lambda path: path.write_text("onset\tduration\n1.0\t0\n"),
    "link.csv": lambda path: (path.with_name("a.fdt").write_bytes(b"1"), path.symlink_to("a.fdt")),
}


@pytest.mark.parametrize("name", RECORDINGS)
def test_no_table_replaces_a_recording_and_that_is_known_before_the_work(fails, tmp_path, name):
    RECORDINGS[name](path := tmp_path / name)
    before = contents(tmp_path)
    assert "never replaced" in fails("label", tmp_path / "not-there.csv", "-o", path)
    with pytest.raises(TmscliError, match="never replaced"):
        tmscli.write_table(trials(), path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("suffix", [".parquet", ".npz", ".csv"])
def test_a_table_is_replaced_with_its_mode_unless_it_is_protected(tmp_path, suffix):
    tmscli.write_table(trials(), path := tmp_path / f"t{suffix}")
    path.chmod(0o640)
    tmscli.label(trials(), output=path)
    assert "label" in tmscli.read_table(path)
    assert os.name == "nt" or stat.S_IMODE(path.stat().st_mode) == 0o640
    path.chmod(0o444)
    with pytest.raises(TmscliError, match="write-protected"):
        tmscli.write_table(trials(), path)


def test_no_flipped_bit_of_a_parquet_file_changes_what_is_read():
    table = Table({"mep_uv": [100.0, 200.0], "side": ["a", "b"]}, {"results": {"x": {"auc": 0.6}}})
    data = as_bytes(table)
    for index in range(len(data)):
        spoilt = bytearray(data)
        spoilt[index] ^= 1 << index % 8
        try:
            assert as_bytes(parse_table(bytes(spoilt), "t")) == data
        except TmscliError:
            continue


def test_page_checksums_are_written_and_read_and_another_program_may_rewrite_a_table():
    data = as_bytes(Table({"mep_uv": [123.0]}))
    with pytest.raises(OSError, match="CRC"):
        spoilt = data.replace(np.float64(123).tobytes(), np.float64(246).tobytes())
        pq.ParquetFile(pa.BufferReader(spoilt), page_checksum_verification=True).read()
    arrow = pq.ParquetFile(pa.BufferReader(data)).read()
    pq.write_table(
        arrow.set_column(0, "mep_uv", [[7.0]]), file := io.BytesIO(), write_page_checksum=True
    )
    assert parse_table(file.getvalue(), "t")["mep_uv"].tolist() == [7]
    with pytest.raises(TmscliError, match="damaged"):
        parse_table(file.getvalue().replace(np.float64(7).tobytes(), np.float64(14).tobytes()), "t")


@pytest.mark.parametrize("kind", ["repeated", "in lists", "one long", "delta"])
def test_a_small_parquet_file_that_unpacks_too_far_is_refused(kind):
    long, options = "x" * 20_000, {"compression": "zstd", "store_schema": False}
    column = pa.DictionaryArray.from_arrays(np.zeros(2000, np.int32), [long])
    if kind == "in lists":
        column = pa.ListArray.from_arrays([0, 2000], column)
    elif kind == "one long":
        column, options["use_dictionary"] = pa.array([long] + [""] * 2000), False
    elif kind == "delta":
        column = pa.array([long] * 2000)
        options |= {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
    pq.write_table(pa.table({"note": column}), file := io.BytesIO(), **options)
    with pytest.raises(TmscliError, match="over the limit of 128 MB"):
        parse_table(file.getvalue(), "t")


def test_a_large_table_of_ordinary_text_is_not_refused():
    names = [f"sample {n}" for n in range(20_000)]
    assert parse_table(as_bytes(Table({"name": names})), "t")["name"].tolist() == names


@pytest.mark.parametrize(
    ("meta", "message"),
    [
        ({"history": "mep"}, "history is 'mep', not a list"),
        ({"history": [{}]}, "history[0] lacks 'command'"),
        ({"results": {"label": []}}, "results.label is [], not an object"),
        ({"results": {"label": {}}}, "results.label lacks"),
        ({"recordings": {"emg": {"paths": 3}}}, "recordings.emg.paths is 3"),
        ({"columns": {"a": {"dtype": "bool", "null_rows": [9]}}}, "columns has the wrong shape"),
    ],
)
def test_metadata_of_the_wrong_shape_is_refused(fails, tmp_path, meta, message):
    np.savez(tmp_path / "t.npz", a=[1.0], tmscli=json.dumps({"format_version": 1} | meta))
    assert message in fails("show", tmp_path / "t.npz")


def test_a_result_that_makes_a_command_fail_is_named():
    decoded = tmscli.decode(tmscli.label(trials()), features="a")
    decoded.results["decode"]["procedure"]["columns"] = [None]
    with pytest.raises(TmscliError, match=r"procedure.columns\[0\] is null, not text"):
        tmscli.group([decoded, decoded])
    with pytest.raises(TmscliError, match=r"results.decode has the wrong shape"):
        tmscli.permtest(decoded, n=5, jobs=1)


def test_a_model_of_the_wrong_shape_is_named(tmp_path):
    labelled = tmscli.label(trials())
    tmscli.decode(labelled, features="a", save_model=(path := tmp_path / "m.npz"))
    model = read_model(path)
    model.meta["state"]["validation"]["auc_interval"] = []
    write_model(model, path)
    with pytest.raises(TmscliError, match=r"m.npz has damaged metadata"):
        tmscli.predict(labelled, model=path)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("permtest -n 1e12", 2, "a whole number from 1 to 1000000"),
        ("permtest -n 1000000000000", 2, "1000000000000 is not in the range"),
        ("permtest --jobs 100000", 2, "100000 is not in the range"),
        ("simulate -o a.vhdr --pulses 1000000000", 2, "not in the range"),
        ("simulate -o a.vhdr --pulses 0 --duration 1e12", 1, "GB free"),
    ],
)
def test_absurd_counts_are_refused(fails, monkeypatch, tmp_path, words, status, message):
    monkeypatch.chdir(tmp_path)
    assert message in fails(*words.split(), status=status)


def test_control_characters_reach_neither_a_terminal_nor_an_svg(tmp_path):
    table = trials()
    table["side"] = ["a\x1b[2J\x07", "b\x9b\u202e"] * 30
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    Shell("label", terminal, quiet=False).deliver(table, "tsv")
    assert terminal.getvalue().splitlines()[2].endswith("\tb??")
    tmscli.plot(tmscli.contrast(table, by="side", n=100), output=tmp_path / "a.svg")
    assert "a?[2J?" in "".join(ET.parse(tmp_path / "a.svg").getroot().itertext())
    with pytest.raises(TmscliError, match=r"it has a\?b"):
        Table({"a\x1bb": [1]})["mep_uv"]
