import mne
import numpy as np
import pytest
from scipy import io, linalg, signal
from scipy.spatial import ConvexHull

from tmscli.commands.spatial_filter.lead_fields import read_lead_field
from tmscli.eeg import lcmv, montage, spatial, sphere, ssd
from tmscli.eeg.covariance import BandCovariances
from tmscli.simulation.caps import CAPS

pytestmark = pytest.mark.slow
CAP = list(CAPS["64"])


@pytest.fixture(autouse=True)
def quiet_mne():
    with mne.use_log_level("error"):
        yield


@pytest.fixture(scope="module")
def head():
    """MNE's forward solution for 20 places in its own sphere model, and the cap's info."""
    info = mne.create_info(CAP, 250, "eeg")
    places = dict(zip(CAP, 0.095 * montage.positions(CAP), strict=True))
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    dipoles = np.vstack([sphere.from_mni([-43, -22, 55]), sphere.shell(19)])
    positions = {"rr": 0.095 * dipoles, "nn": sphere.unit(dipoles)}
    sources = mne.setup_volume_source_space(pos=positions, verbose="error")
    model = mne.make_sphere_model((0, 0, 0), 0.095, verbose="error")
    return mne.make_forward_solution(info, None, sources, model, verbose="error"), info


def vector(outcome):
    table = outcome.table
    return spatial.weight_vector(dict(zip(table["channel"], table["weight"], strict=True)), CAP, "")


def agreement(weights, block, source="mu", band=(8, 13)):
    """The correlation in the band between a filter's output and the true source."""
    sos = signal.butter(3, band, "band", fs=250, output="sos")
    pair = [weights @ block.data_uv[:64], getattr(block, source).real]
    return np.corrcoef(signal.sosfiltfilt(sos, pair))[0, 1]


def mne_filters(head, covariance, regularization):
    """MNE's unit-gain filters of radial dipoles, their topographies, and the forward solution."""
    forward, info = head
    forward = mne.convert_forward_solution(forward, surf_ori=True, force_fixed=True)
    raw = mne.io.RawArray(np.zeros((64, 2)), info).set_eeg_reference(projection=True)
    covariance = mne.Covariance(1e-12 * covariance, CAP, [], [], 10_000)
    made = mne.beamformer.make_lcmv(raw.info, forward, covariance, regularization, weight_norm=None)
    impulses = mne.EvokedArray(np.eye(64), raw.info)
    return mne.beamformer.apply_lcmv(impulses, made).data.T, forward["sol"]["data"].astype(float)


@pytest.mark.parametrize("regularization", [0, 0.05])
def test_lcmv_agrees_with_mne(head, resting, regularization):
    covariance = np.cov(resting["block"].data_uv[:64])
    theirs, gains = mne_filters(head, covariance, regularization)
    ours = lcmv.dipole_filters(gains, lcmv.inverse_covariance(covariance, regularization))
    assert np.linalg.norm(ours - theirs) < 0.005 * np.linalg.norm(theirs)


def test_the_whole_command_agrees_with_mne(run, head, resting, tmp_path):
    filtered = mne.filter.filter_data(resting["block"].data_uv[:64].astype(float), 250, 1, 45)
    theirs, gains = mne_filters(head, np.cov(filtered), 0.05)
    np.save(tmp_path / "l.npy", gains[:, 0])
    ours = vector(
        run("spatial-filter", resting["path"], "--method=lcmv", "--lead-field", tmp_path / "l.npy")
    )
    assert np.corrcoef(ours, theirs[:, 0])[0, 1] > 0.99


@pytest.mark.parametrize("method", ["lcmv", "ssd"])
@pytest.mark.parametrize(
    ("source", "band", "centre", "region"),
    [("mu", (8, 13), "C3", "C3"), ("theta", (5, 8), "Fz", "-4,52,36")],
)
def test_a_source_is_recovered_better_than_by_hjorth(
    run, resting, method, source, band, centre, region
):
    where = ("--region", region) if method == "lcmv" else ("--spatial", f"hjorth:{centre}")
    made = vector(
        run("spatial-filter", resting["path"], "--method", method, *where, "--band", *band)
    )
    hjorth = vector(run("spatial-filter", resting["path"], "--spatial", f"hjorth:{centre}"))
    scores = [agreement(weights, resting["later"], source, band) for weights in (made, hjorth)]
    assert scores[0] > scores[1] > 0
    assert abs(made.sum()) < 1e-9


def test_the_pattern_is_the_planted_topography(run, resting):
    table = run("spatial-filter", resting["path"], "--method", "lcmv").table
    assert np.corrcoef(table["pattern"], resting["person"].anatomy.rhythm_uv[:, 0])[0, 1] > 0.9


def test_opposite_dipoles_do_not_cancel(resting):
    topography = resting["person"].anatomy.rhythm_uv[:, :1]
    inverse = lcmv.inverse_covariance(np.cov(resting["block"].data_uv[:64]), 0.05)
    alone = lcmv.region_filter(topography, inverse)
    assert lcmv.region_filter(topography * [-1, 1, 1, -1], inverse) == pytest.approx(alone)
    assert alone @ topography[:, 0] == pytest.approx((topography - topography.mean()).max())


def test_each_format_of_a_lead_field_gives_one_filter(run, head, resting, tmp_path):
    forward = head[0]
    positions = 1000 * forward["source_rr"]
    variables = {
        "lead_field": forward["sol"]["data"].reshape(64, -1, 3)[::-1],
        "channels": np.array([name.upper() for name in CAP[::-1]], dtype=object),
        "positions_mm": positions,
    }
    mne.write_forward_solution(tmp_path / "l-fwd.fif", forward)
    io.savemat(tmp_path / "l.mat", variables)
    np.savez(tmp_path / "l.npz", **variables | {"channels": variables["channels"].astype(str)})
    options = (resting["path"], "--method=lcmv", "--region", ",".join(map(str, positions[0])))
    first, *others = (
        vector(run("spatial-filter", *options, "--lead-field", tmp_path / name))
        for name in ("l-fwd.fif", "l.mat", "l.npz")
    )
    assert agreement(first, resting["later"]) > 0.8
    assert np.allclose(others, first, atol=1e-4)


def test_a_cortical_forward_is_fixed_and_placed_in_mri_coordinates(head, tmp_path):
    points = sphere.shell(30, radius=1)
    (surfaces := tmp_path / "s" / "surf").mkdir(parents=True)
    hull = ConvexHull(points).simplices
    for name, centre in (("lh", [-30, 0, 0]), ("rh", [30, 0, 0])):
        for kind in ("white", "sphere"):
            mne.write_surface(surfaces / f"{name}.{kind}", 20 * points + centre, hull)
    sources = mne.setup_source_space("s", "all", subjects_dir=tmp_path, add_dist=False)
    raised = mne.transforms.Transform("mri", "head", mne.transforms.translation(0, 0, 0.02))
    forward = mne.make_forward_solution(
        head[1], raised, sources, mne.make_sphere_model((0, 0, 0), 0.095)
    )
    mne.write_forward_solution(tmp_path / "s-fwd.fif", forward)
    field = read_lead_field(tmp_path / "s-fwd.fif", CAP)
    assert field.positions_mm[:30] == pytest.approx(20 * points + [-30, 0, 0], abs=1e-3)
    normal = np.einsum(
        "cpo,po->cp", forward["sol"]["data"].reshape(64, -1, 3)[:, :30], sources[0]["nn"]
    )
    assert field.gains[:, :30, 0] == pytest.approx(normal, abs=1e-3)


def test_ssd_solves_its_eigenproblem_on_data_that_lost_rank(resting):
    samples = resting["block"].data_uv[:20].astype(float)
    samples[0] = samples[1:4].mean(axis=0)
    sums = BandCovariances(20, 250, [[(8, 13)], ssd.flanks((8, 13))])
    for index, block in enumerate(np.array_split(samples, 7, axis=1)):
        sums.add(block, follows_on=index > 0)
    in_band, in_flanks = sums.densities()
    frequencies, cross = signal.csd(samples[4], samples[5], 250, nperseg=500)
    assert in_band[4, 5] == pytest.approx(
        cross[(frequencies >= 8) & (frequencies <= 13)].real.mean()
    )
    bipolar = np.diff(np.eye(20)[1:], axis=0)
    expected = linalg.eigvalsh(bipolar @ in_band @ bipolar.T, bipolar @ in_flanks @ bipolar.T)
    assert ssd.decompose(in_band, in_flanks, 0).ratios == pytest.approx(expected[::-1])


def test_sensitivity_peaks_in_the_region_and_tells_filters_apart(run, resting):
    compare = ("--compare", "hjorth:C3", "--compare", "hjorth:C4")
    outcome = run("spatial-filter", resting["path"], "--method", "lcmv", *compare)
    result = outcome.table.results["spatial-filter"]
    peak = result["sensitivity"]["positions_mm"][np.argmax(result["sensitivity"]["z"])]
    assert np.linalg.norm(np.subtract(peak, result["region_mm"])) < 15
    same, opposite = (row["sensitivity_correlation"] for row in result["compared"])
    assert same > 0.8 > 0.1 > opposite
    assert "hjorth:C4" in run("show", stdin=outcome).text


def test_the_snr_map_peaks_at_the_source_and_agrees_with_spectrum(run, resting, tmp_path):
    path, made = resting["path"], tmp_path / "theta.parquet"
    options = ["--method=lcmv", "--band", 5, 8]
    run("spatial-filter", path, *options, "--snr-map", "-o", made)
    mean = run("spatial-filter", made, made, "--method=average")
    assert "highest at" in run("show", stdin=mean).text
    found = mean.table.results["spatial-filter"]["snr_map"]
    best = np.array(found["positions_mm"][np.argmax(found["band_snr_db"])])
    assert np.linalg.norm(best - [-4, 52, 36]) < 20
    assert np.median(found["band_snr_db"]) == pytest.approx(0, abs=0.7)  # no theta elsewhere
    region = ["--region=" + ",".join(map(str, best)), "--radius=0.1"]
    run("spatial-filter", path, *options, *region, "-o", made)
    one = run("spectrum", path, "--preset=gordon", "--spatial", made).table.results["spectrum"]
    assert max(found["band_snr_db"]) == pytest.approx(one["band_snr_db"], abs=0.3)


def test_the_average_aligns_signs_and_spellings(run, tmp_path):
    texts = ["C3,1\nCz,-1", "cz,3\nc3,-3", "C3,2\nPz,-2"]
    for index, text in enumerate(texts):
        (tmp_path / f"{index}.csv").write_text(f"channel,weight\n{text}\n")
    outcome = run("spatial-filter", "--method", "average", *sorted(tmp_path.iterdir()))
    found = dict(zip(outcome.table["channel"], outcome.table["weight"], strict=True))
    assert found == pytest.approx({"C3": 2, "Cz": -4 / 3, "Pz": -2 / 3})
    assert "1.csv is upside down" in outcome.stderr


def test_gordons_preset_leaves_out_the_rim_and_flat_channels(run, resting, save_eeg, tmp_path):
    samples = resting["block"].data_uv[:64].copy()
    samples[CAP.index("Oz")] = 7
    outcome = run("spatial-filter", save_eeg(tmp_path / "x.vhdr", samples, CAP), "--preset=gordon")
    assert set(CAP) - set(outcome.table["channel"]) == {"TP9", "TP10", "FT9", "FT10", "Oz"}
    assert "Oz is flat" in outcome.stderr


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (("--region", "C3"), 2, "is for --method lcmv"),
        (("--method", "average"), 2, "two or more"),
        (("--method", "lcmv", "--region", "1,2"), 1, "neither an electrode"),
        (("--method", "lcmv", "--region", "0,0,200"), 1, "outside"),
        (("--method", "ssd", "--band", 100, 124), 1, "Nyquist"),
        (("--spatial", "C3:Cz", "--exclude", "Cz"), 1, "flat, bad or excluded"),
        (("--exclude", "X1"), 1, "no channel X1"),
    ],
)
def test_bad_requests_are_refused(fails, resting, options, status, message):
    assert message in fails("spatial-filter", resting["path"], *options, status=status)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"L": np.ones((64, 2))}, "no variable lead_field"),
        ({"lead_field": np.ones((2, 64))}, "shape (2, 64)"),
        ({"lead_field": np.full((64, 2), np.nan)}, "NaN"),
        ({"lead_field": np.eye(64, 2), "positions_mm": np.zeros((2, 3))}, "the nearest is"),
        ({"lead_field": np.eye(2), "channels": ["A", "B"]}, "none of the EEG channels"),
    ],
)
def test_a_bad_lead_field_is_refused(fails, resting, tmp_path, variables, message):
    np.savez(tmp_path / "l.npz", **variables)
    assert message in fails(
        "spatial-filter", resting["path"], "--method=lcmv", "--lead-field", tmp_path / "l.npz"
    )


def test_too_little_rest_is_refused(fails, resting, save_eeg, tmp_path):
    path = save_eeg(tmp_path / "x.vhdr", resting["block"].data_uv[:64, :2500], CAP)
    assert "has 10 s" in fails("spatial-filter", path, "--method", "ssd")
