"""The decoders of signals through decode, permtest, predict, plot and trigger."""

import mne
import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import PredefinedSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from tmscli.commands.shared.decoder_inputs import labelled_trials
from tmscli.decoding.methods import make_procedure
from tmscli.decoding.state import StateModel
from tmscli.eeg import montage
from tmscli.recordings.writers.base import Signal
from tmscli.recordings.writers.brainvision import write_brainvision
from tmscli.simulation.caps import CAPS
from tmscli.tables.formats import read_table, write_table
from tmscli.tables.models import read_model

pytestmark = pytest.mark.slow
CHANNELS, SFREQ, N_TRIALS, TRIAL = list(CAPS["30"]), 250, 100, 400
PLACES = montage.positions(CHANNELS)
BLOB = np.exp(-((PLACES - montage.position("C3")) ** 2).sum(axis=1) / 0.8)
BACKWARD = BLOB * np.exp(2j * PLACES[:, 1])  # a wave that reaches the back of the head last


def record(path, high, low, noisy=None, seed=0, n=N_TRIALS):
    """Write trials in which an 11 Hz rhythm has one of two complex patterns, each marked."""
    rng = np.random.default_rng(seed)
    labels = rng.permutation(n) % 2 == 0
    with write_brainvision(path, [Signal(name) for name in CHANNELS], SFREQ) as writer:
        for index, is_high in enumerate(labels):
            cycles = 11 * np.arange(TRIAL) / SFREQ + rng.random()
            wave = np.outer(high if is_high else low, 10 * np.exp(2j * np.pi * cycles))
            scale = np.where(np.array(CHANNELS) == noisy, 300, 10)[:, None]
            writer.write(wave.real + scale * rng.normal(size=wave.shape))
            writer.mark((index + 1) * TRIAL - 5, "up" if is_high else "down")
    return path


EVENTS = ("--event", "up", "--event", "down")


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return record(tmp_path_factory.mktemp("csp") / "one.vhdr", BACKWARD, 0.3 * BACKWARD, "CP5")


@pytest.fixture(scope="module")
def trials(run, recording):
    cleaned = run("clean", recording, *EVENTS)
    labelled = run("label", "--by", "event", stdin=cleaned)
    return run("features", "--kind", "analytic", stdin=labelled)


@pytest.fixture(scope="module")
def decoded(run, trials):
    return run("decode", stdin=trials)


def test_only_analytic_csp_tells_the_direction_of_a_wave(run, tmp_path):
    path = record(tmp_path / "waves.vhdr", BACKWARD, BACKWARD.conj())
    features = run("features", path, *EVENTS, "--kind", "analytic", "--reference", "average")
    labelled = run("label", "--by", "event", stdin=features)
    analytic, real = (
        run("decode", "--method", m, stdin=labelled).table.results["decode"]
        for m in ("acsp", "csp")
    )
    assert analytic["rank"] == 29
    assert analytic["accuracy"] > 0.95
    assert real["accuracy"] == pytest.approx(0.5, abs=0.13)


def test_a_planted_pattern_is_recovered_with_its_missing_channel(decoded):
    result = decoded.table.results["decode"]
    found, high = result["patterns"], result["patterns"]["high"]
    assert (result["method"], found["interpolated"]) == ("acsp", ["CP5"])
    truth = BACKWARD[[CHANNELS.index(name) for name in found["channels"]]]
    truth = truth - truth[:-1].mean()
    pattern = high["magnitude"] * np.exp(-1j * np.radians(high["phase_deg"]))
    assert abs(np.corrcoef(pattern, truth)[0, 1]) > 0.95
    assert np.corrcoef(high["magnitude"], np.abs(truth))[0, 1] > 0.9
    assert high["magnitude"][-1] == pytest.approx(abs(truth[-1]) / np.linalg.norm(truth), rel=0.2)
    lag = dict(zip(found["channels"], high["phase_deg"], strict=True))
    assert lag["FC5"] < lag[high["reference"]] == 0 < lag["CP5"]
    assert np.shape(high["magnitudes"]) == (result["rank"], 30)
    np.testing.assert_allclose(np.linalg.norm(high["magnitudes"], axis=1), 1, atol=1e-3)
    assert high["eigenvalues"] == sorted(high["eigenvalues"], reverse=True)


def test_envelope_and_spectrum_are_the_planted_rhythms_in_microvolts(decoded):
    found = decoded.table.results["decode"]["patterns"]
    envelope, spectrum = found["high"]["envelope_uv"], found["high"]["spectrum_uv2_hz"]
    measured = np.delete(BACKWARD, CHANNELS.index("CP5"))
    size_uv, frequencies = 10 * np.linalg.norm(measured - measured.mean()), found["frequencies_hz"]
    assert np.median(envelope["high"]) == pytest.approx(size_uv, rel=0.2)
    assert np.median(envelope["low"]) < 0.6 * size_uv
    assert frequencies[np.argmax(spectrum["high"])] == pytest.approx(11, abs=0.6)
    assert np.trapezoid(spectrum["high"], frequencies) == pytest.approx(size_uv**2 / 2, rel=0.3)
    assert found["times_s"][-1] == -0.005
    assert found["high"]["correlation_with_real"] > 0.8


@pytest.mark.parametrize("kind", ["patterns", "components"])
def test_plot_draws_them(run, decoded, tmp_path, kind):
    run("plot", "--kind", kind, "-o", tmp_path / "figure.svg", stdin=decoded)
    assert "Low component" in (tmp_path / "figure.svg").read_text()


def test_the_preset_is_five_by_five_and_tests_accuracy(run, trials):
    decoded = run("decode", "--preset", "ermolova", "--shrinkage", 0.01, stdin=trials)
    results = run("permtest", "--preset", "ermolova", "-n", 2, stdin=decoded).table.results
    assert len(results["decode"]["fold_choices"]) == 25
    assert results["permtest"]["observed"] == results["decode"]["accuracy"] > 0.9
    assert max(results["permtest"]["null"]) < 0.7
    patterns = results["decode"]["patterns"]
    assert (patterns["high"]["reference"], patterns["low"]["reference"]) == ("FCC3h", "Cz")


VARIANTS = [
    ("--method", "csp", "--predictor", "both", "--normalize"),
    ("--cv", "shuffled", "--cv-repeats", 2, "--inner-folds", 3, "--metric", "accuracy"),
    ("--train-on", "mep"),
    ("--method", "riemann"),
    ("--method", "riemann", "--cv", "shuffled", "--train-on", "mep"),
]


@pytest.mark.parametrize("options", VARIANTS)
def test_permtest_repeats_what_decode_did(run, planted, signal_table, options):
    signals, labels, _ = planted(n=60)
    meps = np.where(labels, 900.0, 0) + np.arange(60)
    decoded = run("decode", signal_table(signals, labels, mep_uv=meps), *options)
    result = decoded.table.results["decode"]
    trials = labelled_trials(decoded.table, result["procedure"])
    procedure = make_procedure(result["procedure"], trials.features)
    for _ in range(2):  # the second time from what it kept
        again = procedure.statistic(trials.outcomes, np.random.default_rng(0))
        assert again == result[result["metric"]] > 0.6
    assert run("permtest", "-n", 3, stdin=decoded).table.results["permtest"]["p_value"] == 0.25


@pytest.mark.parametrize("method", ["acsp", "csp", "riemann"])
def test_a_saved_model_of_a_filter_bank_scores_recordings(run, recording, trials, tmp_path, method):
    bank = ("--kind", "analytic", "--band", 20, 30, "--band", 8, 13, "--window", -0.8, -0.005)
    features, path = run("features", *bank, stdin=trials), tmp_path / "model.npz"
    options = ("--method", method, "--window", -0.505, -0.005, "--first", 60, "--shrinkage", 0.1)
    result = run("decode", *options, "--save-model", path, stdin=features).table.results["decode"]
    assert method == "riemann" or result["patterns"]["band"] == "8-13hz" in result["bands"]
    on_table = run("predict", "--model", path, stdin=features).table
    assert np.mean(on_table["predicted"][60:] == on_table["label"][60:]) > 0.9
    on_recording = run("predict", recording, *EVENTS, "--model", path).table
    np.testing.assert_allclose(on_recording["score"], on_table["score"], atol=1e-9)
    stored = read_model(path)
    model, signals = StateModel.from_stored(stored.meta, stored.arrays), on_table["analytic"].copy()
    signals[..., :30] = 0  # before --window
    np.testing.assert_allclose(model.scores(signals), on_table["score"], atol=1e-9)
    assert np.isnan(model.scores(0 * signals[:1])[0])
    assert np.isnan(model.score(np.zeros((29, model.extractor.n_samples))))


@pytest.mark.parametrize("method", ["acsp", "riemann"])
def test_trigger_fires_into_the_state_with_the_offline_score(run, trials, tmp_path, method):
    model_path = tmp_path / "model.npz"
    live = record(tmp_path / "live.vhdr", BACKWARD, 0.3 * BACKWARD, "CP5", seed=1, n=24)
    run("decode", "--method", method, "--save-model", model_path, stdin=trials)
    source = ("--source", f"replay:{live}", "--speed", "max", "--max-step", 5000)
    pulses = run("trigger", *source, "--model", model_path, "--state", "high", "--dwell", 0.1).table
    stored = read_model(model_path)
    model = StateModel.from_stored(stored.meta, stored.arrays)
    eeg = mne.io.read_raw(live, verbose="error").get_data(model.extractor.channels, units="uV")
    ends = np.round(pulses["score_time_s"] * SFREQ).astype(int) + 1
    offline = [model.score(eeg[:, end - model.extractor.n_samples : end]) for end in ends]
    np.testing.assert_allclose(pulses["score"], offline, atol=1e-4)
    is_high = run("label", "--by", "event", stdin=run("features", live, *EVENTS)).table["label"]
    assert len(pulses) >= 6
    assert is_high[(ends - 1) // TRIAL].all()  # the state at the window's last sample


def test_a_model_refuses_signals_that_it_would_misread(
    run, fails, trials, planted, signal_table, tmp_path
):
    path, alpha, beta = tmp_path / "model.npz", ("--band", 8, 13), ("--band", 13, 30)
    made, swapped = (
        run("features", "--kind", "analytic", *a, *b, stdin=trials)
        for a, b in ((alpha, beta), (beta, alpha))
    )
    run("decode", "--shrinkage", 0.1, "--save-model", path, stdin=made)
    assert "in another order" in fails("predict", "--model", path, stdin=swapped)
    signals, labels, _ = planted(n=40)
    run("decode", signal_table(signals, labels), "--save-model", path)
    assert "these are real" in fails("predict", signal_table(signals.real, labels), "--model", path)


@pytest.mark.parametrize(
    ("key", "trained", "other"),
    [
        ("weights", ("--spatial", "hjorth:C3"), ("--spatial", "hjorth:C4")),
        ("mains_hz", ("--mains", 50), ("--mains", 60)),
    ],
)
def test_predict_warns_of_features_that_only_share_their_names(
    run, trials, tmp_path, key, trained, other
):
    path, same = tmp_path / "model.npz", run("features", *trained, stdin=trials)
    run("decode", "--save-model", path, stdin=same)
    assert "differ" not in run("predict", "--model", path, stdin=same).stderr
    outcome = run("predict", "--model", path, stdin=run("features", *other, stdin=trials))
    assert f"differ from the model's in {key};" in outcome.stderr


def test_the_summary_of_predict_says_how_far_to_trust_it(run, recording, trials, tmp_path):
    path = tmp_path / "model.npz"
    run("decode", "--first", 60, "--save-model", path, stdin=trials)
    shown = run("show", stdin=run("predict", recording, *EVENTS, "--model", path)).text
    assert "acsp, validated at AUC 1.000" in shown
    assert "50 of 100 predicted high; optimistic: the model was trained on 60" in shown


def test_the_preset_warns_unless_the_trials_are_extremes(run, planted, signal_table):
    signals, labels, _ = planted(n=40)
    path = signal_table(signals, labels, mep_uv=100.0 + np.arange(40) + 100 * labels)
    options = ("--preset", "ermolova", "--n-filters", 2, "--shrinkage", 0.1)
    for extremes, warns in ((0, True), (15, False)):
        outcome = run("decode", *options, stdin=run("label", path, "--extremes", extremes))
        assert ("run label --preset ermolova" in outcome.stderr) == warns


def test_the_preset_runs_on_channels_without_names(run, planted, signal_table):
    outcome = run("decode", signal_table(*planted(n=40)[:2]), "--preset", "ermolova")
    assert "the preset's FCC3h is no channel" in outcome.stderr
    assert outcome.table.results["decode"]["patterns"]["high"]["reference"].isdigit()


def test_a_decoder_of_extreme_trials_is_scored_on_all(run, planted, signal_table):
    signals, labels, _ = planted(gain=2)
    path = signal_table(
        signals, labels, mep_uv=np.where(labels, 900.0, 100) + np.random.default_rng(0).random(120)
    )
    result = run("decode", stdin=run("label", path, "--extremes", 30)).table.results["decode"]
    assert (result["n_trials"], result["all_trials"]["n_trials"]) == (60, 120)
    assert result["all_trials"]["auc"] > 0.9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--grid", "full"), "--grid is for --method lda, not acsp"),
        (("--method", "lda", "--n-filters", 2), "--n-filters is for --method acsp, csp, not lda"),
        (("--method", "riemann", "--no-log"), "--log/--no-log is for"),
        (("--preset", "hussain", "--method", "acsp"), "--preset hussain sets --nested"),
        (("--cv-repeats", 2), "blocked folds never change"),
        (("--n-filters", 3), "must be even"),
        (("--predictor", "phase", "--log"), "no variance to log"),
    ],
)
def test_an_option_that_does_not_apply_is_wrong_usage(fails, trials, options, message):
    assert message in fails("decode", *options, stdin=trials, status=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--method", "lda"), "holds signals"),
        (("--method", "acsp", "--features", "onset_s"), "needs one column of signals"),
        (("--window", -1, -0.5), "within the features' window"),
        (("--n-filters", 30), "but these have rank 2"),
        (("--phase-reference", "X9"), "X9 is no channel"),
        (("--train-on", "mep"), "made from MEP sizes"),
    ],
)
def test_what_the_table_cannot_give_is_refused(fails, trials, options, message):
    assert message in fails("decode", *options, stdin=trials)


def test_real_flat_and_changed_signals(run, fails, planted, signal_table, tmp_path):
    signals, labels, _ = planted(n=40)
    path = signal_table(signals.real, labels, mep_uv=100.0 + 100 * labels)
    assert "these are real" in fails("decode", path, "--method", "acsp")
    run("decode", path, "--train-on", "mep", "-o", tmp_path / "decoded.parquet")
    table = read_table(tmp_path / "decoded.parquet")
    assert table.results["decode"]["method"] == "csp"
    table["mep_uv"][0] += 1
    write_table(table, path)
    assert "changed after decode" in fails("permtest", path)
    signals[6] = 0
    assert "flat in row 7" in fails("decode", signal_table(signals, labels))


def test_real_movements_are_decoded_no_worse_than_by_mne(run, data):
    runs = [data / "eegmmidb" / f"S026R{number:02}.edf" for number in (3, 7, 11)]
    options = ("--event", "T1", "--event", "T2", "--window", 0.5, 2.5, "--kind", "analytic")
    labelled = run("label", "--by", "event", stdin=run("features", *runs, *options))
    for method in ("acsp", "csp"):
        table = run("decode", "--method", method, stdin=labelled).table
        if method == "acsp":
            # Not told the rank, MNE fits the average reference's rounding: 76 to 80 %, by CPU.
            peer = make_pipeline(mne.decoding.CSP(rank={"eeg": 63}), LinearDiscriminantAnalysis())
            signals, folds = table["analytic"].real.astype(float), PredefinedSplit(table["fold"])
            with mne.use_log_level("error"):
                theirs = cross_val_score(peer, signals, table["label"], cv=folds).mean()
        assert table.results["decode"]["accuracy"] >= theirs - 1e-9 > 0.7
