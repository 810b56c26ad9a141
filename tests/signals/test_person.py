import numpy as np
import pytest
from scipy import signal, stats

from tmscli.simulation import response
from tmscli.simulation.person import Person, Traits

LAPLACIAN = ("C3", "FC1", "FC5", "CP1", "CP5")


def hjorth(block):
    return block.data_uv[0] - block.data_uv[1:5].mean(axis=0)


@pytest.mark.parametrize(
    ("sfreq", "messy"), [(250, False), (1000, False), (2048, False), (5000, False), (512, True)]
)
def test_samples_do_not_depend_on_the_size_of_reads(sfreq, messy):
    def record(size):
        person, blocks = Person(3, sfreq, (*LAPLACIAN, "T7"), Traits(messy=messy)), []
        for _ in range(3):
            blocks += [person.read(min(size, sfreq - at)).data_uv for at in range(0, sfreq, size)]
            person.pulse(60)
        return np.hstack(blocks)

    assert np.array_equal(record(1), record(sfreq))
    assert np.array_equal(record(37), record(sfreq))


def test_a_pulse_changes_nothing_before_its_sample():
    calm, stimulated = Person(), Person()
    before = stimulated.read(500)
    pulse = stimulated.pulse(70)
    change = np.hstack([before.data_uv, stimulated.read(500).data_uv]) - calm.read(1000).data_uv
    assert pulse.sample == 500
    assert not change[:, :500].any()
    assert change[:, 500].min() > 100
    assert np.ptp(change[-2, 515:560]) == pytest.approx(pulse.mep_uv["FDI"], rel=1e-3)


def test_the_seed_is_the_person_whatever_the_cap_and_rate():
    small, large = Person(5, 250, ("C3",)), Person(5, 1000)
    assert np.allclose(small.read(1000).mu, large.read(4000).mu[::4], atol=1e-5)
    later = Person(5, 250, ("C3",), session=1)
    assert later.anatomy.rhythms == small.anatomy.rhythms != Person(6).anatomy.rhythms
    assert abs(np.corrcoef(later.read(20000).mu.real, small.read(20000).mu.real)[0, 1]) < 0.2


def test_the_true_phase_is_that_of_the_rhythm_on_the_scalp():
    person = Person(0, 250, LAPLACIAN)
    block = person.read(250 * 60)
    sos = signal.butter(3, (8, 13), "band", fs=250, output="sos")
    agreement = np.mean(
        np.exp(1j * np.angle(signal.hilbert(signal.sosfiltfilt(sos, hjorth(block))) / block.mu))
    )
    assert abs(agreement) > 0.7
    assert abs(np.angle(agreement, deg=True)) < 5
    frequencies, power = signal.welch(hjorth(block), 250, nperseg=500)
    peak_hz = frequencies[8:][np.argmax(power[8:])]
    assert peak_hz == pytest.approx(person.anatomy.rhythms[0].frequency_hz, abs=0.6)


def test_the_curve_is_goetzs_for_his_central_person():
    class Central:
        def uniform(self, low, high):
            return max(low, 0)

    muscle = response.Muscle(Central(), response.response_times_ms(1000), 1)
    for intensity in (60, 73.2, 87, 100):
        volts = 10 ** (-7 + (-2.4677 + 7) / (1 + 4431 / (intensity - 46.4) ** 2.67))
        assert muscle.amplitude_uv(100 * intensity / 73.2) == pytest.approx(1e6 * volts, rel=0.03)


def pulses(traits, intensity=60, n=600):
    person, given = Person(1, 250, ("C3",), traits), []
    for _ in range(n):
        person.read(130)
        given.append(person.pulse(intensity))
    size = np.log([pulse.mep_uv["FDI"] for pulse in given])
    phase = np.radians([pulse.mu_phase_deg for pulse in given])
    return size, np.array([pulse.state for pulse in given]), np.cos(phase)


def test_half_the_pulses_at_threshold_give_50_uv():
    size, *_ = pulses(Traits(rmt_pct=40), intensity=40)
    assert np.mean(size > np.log(50)) == pytest.approx(0.5, abs=0.12)


def test_effects_link_meps_to_state_and_phase_and_zero_unlinks_them():
    size, state, cosine = pulses(Traits())
    assert np.corrcoef(size, state)[0, 1] > 0.5
    assert np.corrcoef(size, cosine)[0, 1] < -0.25
    unlinked, state, cosine = pulses(Traits(state_effect_pct=0, phase_effect_pct=0))
    assert np.abs(np.corrcoef([unlinked, state, cosine])[0, 1:]).max() < 0.12
    assert unlinked.std() == pytest.approx(size.std(), rel=0.2)


def test_drift_makes_neighbouring_meps_alike():
    def likeness(drift_pct):
        size, *_ = pulses(Traits(state_effect_pct=0, drift_pct=drift_pct), n=400)
        return np.corrcoef(size[10:], size[:-10])[0, 1]

    assert abs(likeness(0)) < 0.15 < 0.3 < likeness(30)


def test_muscle_tone_reaches_the_scalp_and_the_hand_and_scales_the_mep():
    person, rows = Person(1, 500, ("T7", "T8"), Traits(messy=True)), []
    good = ["T8", "T7"].index(person.mess.bad_channel)
    for _ in range(150):
        scalp, hand = np.median(np.abs(np.diff(person.read(1000).data_uv[[good, 2], 500:])), axis=1)
        pulse = person.pulse(90)
        rows.append([pulse.tone, *np.log([scalp, hand, pulse.mep_uv["FDI"]])])
    assert (stats.spearmanr(rows).statistic[0] > 0.5).all()
