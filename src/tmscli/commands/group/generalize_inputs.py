"""From people's tables to the trials that a generalisation trains and tests on."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from tmscli.arrays import Array, Floats, Ints, Json
from tmscli.commands.group.sheet import Origins
from tmscli.commands.shared import decoder_inputs as inputs
from tmscli.commands.shared.conditions import alphanumeric
from tmscli.commands.shared.file_names import Source, differences
from tmscli.decoding.procedure import Outcomes
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.table import Table


@dataclass(frozen=True)
class PersonTrials:
    """One table's labelled trials in time order, and the procedure that ``decode`` described.

    ``trials`` numbers them, and ``names`` are those of the features or of a signal's channels.
    """

    source: Source
    description: Json
    nested: bool
    trials: Floats
    features: Array
    outcomes: Outcomes
    stretches: Ints
    names: list[str]
    window_s: list[float] | None

    def take(self, rows: Ints) -> "PersonTrials":
        if len(rows) == len(self.trials):
            return self
        outcomes = self.outcomes.take(rows)
        return replace(
            self,
            trials=self.trials[rows],
            features=self.features[rows],
            outcomes=outcomes,
            stretches=self.stretches[rows],
        )


def read_people(
    files: Iterable[tuple[Source, Table]], several: bool
) -> dict[str, list[PersonTrials]]:
    """Each person's table or, if ``several``, their tables, of which one must be decoded."""
    people: dict[str, list[PersonTrials]] = defaultdict(list)
    decoded: dict[str, Json] = {}
    waiting, origins = [], Origins()
    for source, table in files:
        origins.note(source, table)
        if "decode" not in table.results:
            waiting.append((source, table))
            continue
        analysis = {key: table.results["decode"][key] for key in ("procedure", "nested")}
        if decoded.setdefault(source.person, analysis) != analysis or (
            people[source.person] and not several
        ):
            first = people[source.person][0].source.path
            remedy = "decode them alike, or only one" if several else "give one table a person"
            raise TmscliError(f"{first} and {source.path} are both of {source.person}; {remedy}")
        people[source.person].append(_person_trials(source, table, analysis))
    for source, table in waiting:
        if not several or source.person not in decoded:
            raise inputs.not_as_decoded(table, source.path)
        people[source.person].append(_person_trials(source, table, decoded[source.person]))
    return {person: people[person] for person in sorted(people, key=alphanumeric)}


def _person_trials(source: Source, table: Table, decoded: Json) -> PersonTrials:
    description, spec = decoded["procedure"], table.results.get("features", {}).get("spec", {})
    try:
        trials = inputs.labelled_trials(table, description)
    except TmscliError as error:
        raise TmscliError(f"{source.path}: {error}") from error
    if table.results.get("decode", {}).get("fingerprint") not in (None, trials.fingerprint()):
        raise inputs.not_as_decoded(table, source.path)
    if np.any(
        (logged := description["settings"].get("logged", False))
        and (trials.eeg_features <= 0) & logged
    ):
        raise TmscliError(f"{source.path} has features with no logarithm; use decode --no-log")
    names = spec.get("output_channels", [])
    if not inputs.is_signal(table, description["columns"]):
        names = inputs.feature_names(table, description["columns"]) + description.get("adjust", [])
    numbers = table.numbers("trial")[trials.rows] if "trial" in table else trials.rows + 1.0
    return PersonTrials(
        source,
        description,
        decoded["nested"],
        numbers,
        trials.features,
        trials.outcomes,
        trials.stretches,
        names,
        spec.get("window_s"),
    )


def matched_windows(people: dict[str, list[PersonTrials]]) -> dict[str, dict[str, PersonTrials]]:
    """Each person's windows by name, earliest first, cut to the trials that all of them have."""
    everyone = [window for windows in people.values() for window in windows]
    names = iter(_window_names(everyone))
    found = {person: {next(names): window for window in people[person]} for person in people}
    expected = sorted(next(iter(found.values())), key=alphanumeric)
    for person, windows in found.items():
        if len(windows) < len(people[person]):
            raise TmscliError(f"two tables of {person} are of the same window; give each once")
        if len(windows) < 2:
            raise TmscliError(
                f"{person} has one table, {people[person][0].source.path}; make one for each "
                "window with features --window, and name them like sub-01_early.parquet"
            )
        if set(windows) != set(expected):
            raise TmscliError(
                f"{person} has the windows {listing(windows)}, but {everyone[0].source.person} "
                f"has {listing(expected)}; give everyone the same"
            )
    return {
        person: dict(zip(expected, _same_trials([windows[name] for name in expected]), strict=True))
        for person, windows in found.items()
    }


def _window_names(windows: list[PersonTrials]) -> list[str]:
    if windows[0].source.condition is not None:
        return [str(window.source.condition) for window in windows]
    spans = [window.window_s for window in windows if window.window_s]
    if len(spans) == len(windows) and any(span != spans[0] for span in spans):
        return [f"{start:g} to {end:g} s" for start, end in spans]
    return differences([window.source for window in windows])


def _same_trials(windows: list[PersonTrials]) -> list[PersonTrials]:
    """Folds are positions among the trials, so a position must be one trial in every window."""
    for window in windows:
        if not (np.diff(window.trials) > 0).all():
            raise TmscliError(
                f"{window.source.path} repeats or lacks numbers in 'trial'; renumber it"
            )
    shared = reduce(np.intersect1d, [window.trials for window in windows])
    cut = [window.take(np.flatnonzero(np.isin(window.trials, shared))) for window in windows]
    first, most = cut[0], max(len(window.trials) for window in windows)
    for window in cut:
        if (differ := np.flatnonzero(window.outcomes.labels != first.outcomes.labels)).size:
            raise TmscliError(
                f"trial {shared[differ[0]]:g} has one label in {first.source.path} and the other "
                f"in {window.source.path}; run label once, and features on its output for each "
                "window"
            )
    if 2 * len(shared) < most:
        raise TmscliError(
            f"only {len(shared)} of {most} trials of {first.source.person} are kept in every "
            "window; drop the window that loses them (see its column 'reason')"
        )
    if len(shared) < most:
        warn(
            f"{first.source.person}: using the {len(shared)} of {most} trials kept in every window"
        )
    return cut
