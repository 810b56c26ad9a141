"""What CSP's components look like: over the scalp, and in time and frequency on held-out trials."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tmscli.arrays import Array, Bools, Floats, Json
from tmscli.decoding.covariances import in_double, power
from tmscli.decoding.csp_procedure import CspProcedure
from tmscli.decoding.nesting import as_bank
from tmscli.decoding.procedure import Fold, Outcomes
from tmscli.dsp.filters import analytic
from tmscli.dsp.spectra import periodogram
from tmscli.stats.ranks import auc


@dataclass(frozen=True)
class Patterns:
    """One band's components. The first axis of each array is the class: high, then low.

    ``patterns`` (2, rank, n_channels) come from all trials, with unit norm, in the order of their
    ``eigenvalues``. ``courses`` (2, n_trials, n_samples) are the top components in µV, each trial's
    from filters that never saw it.
    """

    band: int
    eigenvalues: Floats
    patterns: Array
    courses: Array


def find_patterns(
    procedure: CspProcedure, outcomes: Outcomes, folds: Sequence[Fold], cell: Json
) -> Patterns:
    """The patterns of the one of ``cell``'s bands that separates one repeat's ``folds`` best."""
    courses, shrinkage = held_out_courses(procedure, outcomes, folds), cell["shrinkage"]
    logs = log_powers(procedure, courses)
    band = max(cell.get("bands", [0]), key=auc(logs[:, 0] - logs[:, 1], outcomes.labels).item)
    problem = procedure.problems([np.ones_like(outcomes.labels)], outcomes)[0][band]
    eigenvalues, filters = problem.solve(shrinkage, problem.subspace.rank)
    patterns = problem.patterns(filters, shrinkage)
    patterns /= np.linalg.norm(patterns, axis=-1, keepdims=True)
    return Patterns(band, eigenvalues, patterns, courses[band])


def held_out_courses(procedure: CspProcedure, outcomes: Outcomes, folds: Sequence[Fold]) -> Array:
    """Each class's top component over the whole window, (n_bands, 2, n_trials, n_samples).

    A component is scaled to be the signal of its unit-norm pattern.
    """
    bank = as_bank(procedure.features)
    courses = np.empty_like(in_double(bank[:0]), shape=(bank.shape[1], 2, *bank.shape[::3]))
    problems = procedure.problems([~fold.test for fold in folds], outcomes)
    for fold, bands in zip(folds, problems, strict=True):
        shrinkage = fold.choices["shrinkage"]
        for band, problem in enumerate(bands):
            filters = problem.solve(shrinkage, 1)[1][:, 0]
            filters *= np.linalg.norm(problem.patterns(filters, shrinkage), axis=1, keepdims=True)
            for trial in np.flatnonzero(fold.test):
                courses[band, :, trial] = filters.conj() @ bank[trial, band]
    return courses


def log_powers(procedure: CspProcedure, courses: Array) -> Floats:
    """The log variance of components, over the samples that the decoder uses."""
    start, stop = procedure.settings.samples or (0, None)
    used = courses[..., start:stop]
    return np.log(np.maximum(power(used if procedure.analytic else used.real), 1e-300))


def correlation_with_real(
    procedure: CspProcedure, outcomes: Outcomes, folds: Sequence[Fold], found: Patterns
) -> Floats:
    """For each class, the folds' mean r between the log variances of aCSP's and CSP's component."""
    signals = as_bank(procedure.features)[:, found.band]
    real = CspProcedure(signals, replace(procedure.settings, n_filters=2), analytic=False)
    ours = log_powers(procedure, found.courses)
    theirs = log_powers(real, held_out_courses(real, outcomes, folds)[0])
    return np.asarray(np.mean([_pearson(ours, theirs, fold.test) for fold in folds], axis=0))


def _pearson(first: Floats, second: Floats, trials: Bools) -> Floats:
    a, b = (x[:, trials] - x[:, trials].mean(axis=1, keepdims=True) for x in (first, second))
    return np.asarray((a * b).mean(axis=1) / np.maximum(a.std(axis=1) * b.std(axis=1), 1e-300))


def envelopes(courses: Array) -> Floats:
    """The modulus of the analytic signal, along the last axis."""
    if np.iscomplexobj(courses):
        return np.asarray(np.abs(courses))
    return np.asarray(np.abs(analytic(courses)))


def spectra(courses: Array, sfreq: float) -> tuple[Floats, Floats]:
    """Frequencies, and the Hann periodogram of the real signal: one-sided, in units²/Hz."""
    n = courses.shape[-1]
    density = 2 * periodogram(courses.real, np.hanning(n + 2)[1:-1], 2 * n) / sfreq
    return np.fft.rfftfreq(2 * n, 1 / sfreq), density
