import mne
import numpy as np
import pytest

from tmscli.eeg import montage, spatial, sphere
from tmscli.errors import TmscliError, TmscliWarning
from tmscli.simulation.caps import CAPS

CAP = list(CAPS["64"])


def test_positions_lie_near_those_of_a_real_cap():
    theirs = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    cosines = np.sum(montage.positions(list(theirs)) * sphere.unit(np.array([*theirs.values()])), 1)
    assert np.degrees(np.arccos(cosines.clip(max=1))).max() < 6


def test_every_10_5_name_has_a_place_of_its_own():
    points = montage.positions(CAPS["126"][:126])
    assert np.allclose(np.linalg.norm(points, axis=1), 1)
    assert np.degrees(np.arccos((points @ points.T - np.eye(126)).max())) > 5


@pytest.mark.parametrize(
    ("spelling", "name"), [("C3..", "C3"), ("EEG FP1-REF", "Fp1"), ("T3", "T7")]
)
def test_other_spellings_share_a_position(spelling, name):
    assert np.array_equal(montage.position(spelling), montage.position(name))


@pytest.mark.parametrize("name", ["FDI", "EOG1", "E12", "C11", "Fp7", "z", ""])
def test_other_names_have_no_position(name):
    assert montage.position(name) is None


def weights(text, names=CAP):
    return spatial.parse_montage(text, [*names, "FDI"], names, "the cap")


def test_one_electrode_is_against_the_average_of_the_eeg_alone():
    samples = np.random.default_rng(0).standard_normal(65)
    vector = spatial.weight_vector(weights("c3"), [*CAP, "FDI"], "")
    assert vector @ samples == pytest.approx(samples[CAP.index("C3")] - samples[:64].mean())
    assert weights("C3", ["C3"]) == {"C3": 1}


@pytest.mark.parametrize(
    ("centre", "cap", "surround"),
    [
        ("C3", "64", "FC1 FC5 CP1 CP5"),
        ("C4", "30", "FC2 FC6 CP2 CP6"),
        ("AFF1h", "126", "AFp1 AFF2h FFC1h AFF5h"),
        ("Fz", "30", "F3 F4 FC1 FC2"),
        ("Pz", "64", "P1 P2 CPz POz"),
    ],
)
def test_hjorth_uses_the_published_or_the_nearest_channels(centre, cap, surround):
    expected = {centre: 1} | dict.fromkeys(surround.split(), -0.25)
    assert weights(f"hjorth:{centre}", CAPS[cap]) == expected
    assert weights(f"{centre}:{surround.replace(' ', ',')}", CAPS[cap]) == expected


def test_hjorth_says_when_it_departs_from_the_published_montage():
    with pytest.warns(TmscliWarning, match="missing FC5"):
        found = weights("hjorth:C3", [name for name in CAP if name != "FC5"])
    assert set(found) == {"C3", "C1", "C5", "FC3", "CP3"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("C9", "no channel C9"),
        ("C3:", "not a montage"),
        ("hjort:C3", "not a montage"),
        ("C3:FC1,c3", "twice"),
        ("hjorth:FDI", "cannot find 4 neighbours"),
    ],
)
def test_a_bad_montage_is_refused(text, message):
    with pytest.raises(TmscliError, match=message):
        weights(text)
