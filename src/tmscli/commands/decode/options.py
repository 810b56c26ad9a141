"""The options of ``decode``."""

from __future__ import annotations

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import Condition, option, switch
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import File, Many, Number, OptionalSpan, each_once
from tmscli.errors import UsageError, listing


def _for_method(*methods: str) -> Condition:
    """Like ``needs``, but it holds while the method is still left to the table."""
    what = f"--method {listing(methods)}"

    def refusal(options: DecodeOptions, flag: str) -> str | None:
        applies = options.method in (None, *methods)
        return None if applies else f"{flag} is for {what}, not {options.method}; drop one"

    return Condition(f"with {what}", refusal)


LDA, CSP = _for_method("lda"), _for_method("acsp", "csp")
ON_SIGNALS = _for_method("acsp", "csp", "riemann")
SHRUNK = _for_method("lda", "acsp", "csp", "riemann")


class DecodeOptions(common.TableOutput):
    """Learn to tell high from low trials by their features, and score that on held-out trials.

    Adds fold, score and predicted, each from a decoder that never saw the trial. By default the
    folds are contiguous in time, and all tuning stays inside the training trials, so the AUC is
    what new trials can be expected to give. The saved model is refitted on all trials.

    \b
    Examples:
      tmscli decode trials.parquet --save-model my-state.npz -o decoded.parquet
      tmscli decode trials.parquet --preset hussain --first 100 | tmscli show
      tmscli features trials.parquet --kind spectral | tmscli decode | tmscli show
      tmscli features trials.parquet --kind analytic | tmscli decode --method acsp | tmscli show
    """

    takes = common.TABLE

    preset: str | None = common.preset("decode")
    features: Many[str] = option(multiple=True, metavar="GLOB")
    """Columns to use, such as 'power_C3_*'; repeatable. Default: what features made."""
    method: str | None = option(["bayes", "lda", "acsp", "csp", "riemann"])
    """A Bayesian average over explanations, on spectral features or any numbers; LDA on numbers;
    on signals analytic CSP, real CSP or the Riemannian tangent space. Default: bayes for spectral
    features, lda for numbers, acsp for analytic signals."""
    adjust: Many[str] = option(
        multiple=True, parse=each_once, metavar="COLUMN", when=_for_method("lda", "bayes")
    )
    """Regress this confound, such as pre_rms_uv, out of the features within each training set;
    repeatable. interval_s and previous_mep_uv are worked out if the table lacks them."""
    save_model: File = common.SAVE_MODEL
    cv: str = option(["blocked", "shuffled"], default="blocked", heading="Cross-validation")
    """Contiguous folds, or stratified random ones, in which drift can pass for a link."""
    folds: int = common.count(default=5, least=2)
    """Folds."""
    first: int | None = common.count()
    """Use the first N labelled trials only."""
    block_trials: int = common.count(default=20, least=2)
    """Trials in a block, within which features are ranked and permtest shuffles. Blocks restart at
    every run and long pause."""
    seed: int = common.SEED
    log: bool | None = switch(
        default=None,
        negatable=True,
        when=_for_method("bayes", "lda", "acsp", "csp"),
        heading="Tuning the decoder",
    )
    """Take the logarithm of all features, or of none. Default: of power_* columns and of CSP's
    variances."""
    shrinkage: float | None = option(Number(0, 1, min_open=True), metavar="LAMBDA", when=SHRUNK)
    """Regularise the covariance by this much. Default: a search, or 0.1 for riemann."""
    nested: bool = switch(default=True, negatable=True, when=LDA)
    """Tune inside each training set, or report the grid's best cell."""
    standardize: bool = switch(default=True, negatable=True, when=LDA)
    """Scale each feature by its SD in the training set, or leave it."""
    ranking: str = option(["local-t", "t", "chi2"], default="local-t", when=LDA)
    """Order features by their t within blocks, which ignores drift; by their t over all trials;
    or by chi-square over deciles."""
    grid: str = option(["coarse", "full"], default="coarse", when=LDA)
    """Try 1, 2, 4, ... features with 4 shrinkages, or every count with 100."""
    n_features: int | None = common.count(metavar="K", when=LDA)
    """Use the best K features instead of searching."""
    train_on: str = option(
        ["label", "mep"], default="label", when=_for_method("bayes", "acsp", "csp", "riemann")
    )
    """Fit the labels, or the MEP size. Either is scored against the labels. Unless this is given,
    bayes fits the size where the labels were made from it."""
    window: OptionalSpan = common.span(when=ON_SIGNALS, heading="Decoding from signals")
    """Decode from this part of the features' window only."""
    metric: str = option(["auc", "accuracy"], default="auc", when=ON_SIGNALS)
    """The score that permtest tests. With accuracy, tuning maximises it too."""
    cv_repeats: int = common.count(default=1, most=1000, when=ON_SIGNALS, stored_as="repeats")
    """Average over N draws of shuffled folds."""
    inner_folds: int | None = common.count(least=2, when=ON_SIGNALS)
    """Tune on N new folds of each training set. Default: on the other outer folds."""
    n_filters: int | None = common.count(least=2, metavar="K", when=CSP)
    """Use K filters a band, half for each class, instead of trying 2, 4 and 6."""
    predictor: str = option(["variance", "phase", "both"], default="variance", when=CSP)
    """Classify by each component's variance, its phase at the window's end, or both."""
    normalize: bool = switch(negatable=True, when=CSP)
    """Divide each trial's covariance by its trace, or leave it."""
    phase_reference: Many[str] = common.channels(metavar="CH[,CH]", when=CSP)
    """The channel at phase 0 in both patterns, or in the high and the low one. Default: each
    pattern's strongest."""

    def check(self) -> None:
        """Called again once the table has settled the method."""
        super().check()
        for why in filter(None, map(self.refusal, self.from_preset)):
            raise UsageError(
                f"--preset {self.preset} sets {why.replace(' is for', ', which is for')}"
            )
        if "cv_repeats" in self.given and self.cv_repeats > 1 and self.cv == "blocked":
            raise UsageError("blocked folds never change; drop --cv-repeats, or add --cv shuffled")
        if "log" in self.given and self.predictor == "phase":
            raise UsageError("--predictor phase has no variance to log; drop --log or --no-log")
        if (self.n_filters or 0) % 2:
            raise UsageError(f"--n-filters must be even, not {self.n_filters}")
        if len(references := self.phase_reference) > 2:
            raise UsageError(f"--phase-reference takes one or two, not {listing(references)}")


decode = Function(DecodeOptions)
