"""How far decoders carry: to other people, to other time windows, and on fewer trials."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tmscli.arrays import Floats, Json
from tmscli.channels import channel_key
from tmscli.commands.group.generalize_inputs import PersonTrials, matched_windows, read_people
from tmscli.commands.group.options import GroupOptions
from tmscli.commands.group.sheet import Row, Sheet
from tmscli.commands.shared import workers
from tmscli.commands.shared.conditions import find_level
from tmscli.commands.shared.decoder_inputs import shuffle_block
from tmscli.commands.shared.file_names import Source
from tmscli.commands.shared.readings import against_null
from tmscli.commands.shared.running import Advance
from tmscli.decoding.folds import CHANCE, TRIALS_PER_CLASS_AND_FOLD
from tmscli.decoding.generalization import Stranger, Subset, Transfer
from tmscli.decoding.permutation import Permutations
from tmscli.errors import TmscliError, listing, warn
from tmscli.stats.resampling import ALPHA, p_value
from tmscli.stats.significance import signed_rank
from tmscli.tables.table import Table

STEP_TRIALS = 50
MOST_STEPS = 10
BATCHES_PER_JOB = 10


class Study:
    """A generalisation whose inputs have been checked. ``n_steps`` is the work in ``run``."""

    def __init__(self, files: Iterable[tuple[Source, Table]], options: GroupOptions) -> None:
        self.options = options
        by_person = read_people(files, several=options.generalize == "windows")
        self.people = {person: tables[0] for person, tables in by_person.items()}
        self.block = shuffle_block(options, [each.description for each in self.people.values()])
        self.windows: dict[str, dict[str, PersonTrials]] = {}
        self.control, self.sizes, n_each = options.control, [], 1
        if options.generalize == "windows":
            self.windows = matched_windows(by_person)
            names = list(next(iter(self.windows.values())))
            given = options.control
            self.control = names[-1] if given is None else find_level(given, names, "--control")
            n_each = len(names)
        elif options.generalize == "trials":
            self.sizes = _sizes(list(self.people.values()), options.first)
            n_each = len(self.sizes)
        elif len(self.people) < 2:
            raise TmscliError("generalising across people needs two or more; give a table for each")
        if 1 / (1 + options.n) > ALPHA:
            warn(f"with -n {options.n} nobody can be significant; that takes 19")
        self.n_steps = len(self.people) * n_each * options.n

    def run(self, advance: Advance) -> tuple[Sheet, Json]:
        """A row for each person (and window or size), and what the result says of the study."""
        self._advance = advance
        ways = {"people": self._people, "windows": self._windows, "trials": self._trials}
        sheet, details = ways[str(self.options.generalize)]()
        return sheet, details | {
            "across": self.options.generalize,
            "n_permutations": self.options.n,
            "block_trials": self.block,
        }

    def _people(self) -> tuple[Sheet, Json]:
        people = list(self.people.values())
        others = [[_stranger(one, other) for other in people if other is not one] for one in people]
        matrix = np.empty((1 + self.options.n, len(people), len(people)))
        rows = []
        for index, (person, strangers) in enumerate(zip(people, others, strict=True)):
            scores = self._transfer(person, [person], strangers)
            matrix[:, index] = np.insert(scores[:, 1:], index, scores[:, 0], axis=1)
            row = _row(person, "", scores[:, 0], scores[:, 1:].mean(axis=1).round(12))
            excess = scores[0, 1:] - CHANCE
            row.values["transfer_wilcoxon_p_value"] = signed_rank(
                excess, "greater", self.options.exact
            )[1]
            rows.append(row)
        return Sheet(rows, ["auc", "transfer_auc"]), _cells(list(self.people), matrix)

    def _windows(self) -> tuple[Sheet, Json]:
        rows, matrices = [], []
        for windows in self.windows.values():
            names, tables = list(windows), list(windows.values())
            matrix = np.stack([self._transfer(window, tables) for window in tables], axis=1)
            control = names.index(str(self.control))
            rows += [
                _row(window, name, matrix[:, index, index], matrix[:, control, index])
                for index, (name, window) in enumerate(windows.items())
            ]
            matrices.append(matrix)
        cells = _cells(names, np.mean(matrices, axis=0).round(12))
        return Sheet(rows, ["auc", "transfer_auc"]), cells | {"control": self.control}

    def _trials(self) -> tuple[Sheet, Json]:
        rows = [self._first(person, size) for person in self.people.values() for size in self.sizes]
        measures = list(dict.fromkeys(name for row in rows for name in row.nulls))
        return Sheet(rows, measures), {"n_trials": self.sizes}

    def _first(self, person: PersonTrials, size: int) -> Row:
        person = person.take(np.arange(size))
        subset = Subset(self._permutations(person))
        observed, nulls = subset.observed(), self._null(subset).T
        row = Row(person.source.person, str(size))
        measures = subset.task.procedure.metric, "mep_modulation_pct"
        for name, value, null in zip(measures, observed.tolist(), nulls, strict=True):
            if (known := null[~np.isnan(null)]).size and not np.isnan(value):
                row.values |= against_null(name, value, known.tolist())
                row.nulls[name] = known
        row.values |= {"nested": person.nested, "n_trials": size}
        return row

    def _transfer(
        self,
        trained: PersonTrials,
        windows: Sequence[PersonTrials],
        strangers: Sequence[Stranger] = (),
    ) -> Floats:
        """Shape (1 + n_permutations, n_windows + n_strangers), the observed AUCs first."""
        tested = [window.features[:, _picks(trained, window)] for window in windows]
        task = Transfer(self._permutations(trained), tested, strangers)
        return np.vstack([task.observed(), self._null(task)])

    def _permutations(self, person: PersonTrials) -> Permutations:
        trials = person.features, person.outcomes, person.stretches
        return Permutations(person.description, *trials, self.block, self.options.seed)

    def _null(self, task: Any) -> Floats:
        """Workers need of a task only its ``scores``. They fork from a warm process."""
        numbers, jobs = range(self.options.n), self.options.jobs
        size = max(1, len(numbers) // (jobs * BATCHES_PER_JOB))
        batches = [numbers[start : start + size] for start in numbers[1::size]]
        null = task.scores([0])
        self._advance(1)
        with workers.local_workers(task, max(1, min(jobs, len(batches)))) as score:
            for scores in score(batches):
                null += scores
                self._advance(len(scores))
        return np.array(null)


def _row(person: PersonTrials, condition: str, aucs: Floats, transfer_aucs: Floats) -> Row:
    """Each array holds the observed score, then its null."""
    row = Row(person.source.person, condition)
    for name, scores in (("auc", aucs), ("transfer_auc", transfer_aucs)):
        row.values |= against_null(name, float(scores[0]), scores[1:].tolist())
        row.nulls[name] = scores[1:]
    row.values |= {"nested": person.nested, "n_trials": len(person.trials)}
    return row


def _cells(names: list[str], matrix: Floats) -> Json:
    """Rows are where a decoder was trained, and columns where it was tested."""
    p_values = np.apply_along_axis(lambda cell: p_value(cell[0], cell[1:].tolist()), 0, matrix)
    return {
        "names": names,
        "auc": matrix[0],
        "null_mean": matrix[1:].mean(axis=0),
        "p_value": p_values,
    }


def _stranger(trained: PersonTrials, other: PersonTrials) -> Stranger:
    return Stranger(other.features, other.outcomes, other.stretches, _picks(trained, other))


def _picks(trained: PersonTrials, other: PersonTrials) -> Any:
    """Where the features that one table's decoder reads are in another table."""
    if trained.description.get("adjust", []) != other.description.get("adjust", []):
        raise TmscliError(
            f"{trained.source.path} and {other.source.path} are adjusted for different confounds; "
            "give decode the same --adjust for both"
        )
    if trained.features.ndim > 2 or np.iscomplexobj(trained.features):
        alike = [*map(channel_key, trained.names)] == [*map(channel_key, other.names)]
        if not alike or trained.features.shape[1:] != other.features.shape[1:]:
            raise TmscliError(
                f"{trained.source.path} and {other.source.path} hold signals of different "
                "channels, bands or lengths; give features the same --channels, --band and length "
                "of --window"
            )
        return slice(None)
    places = {name.casefold(): index for index, name in enumerate(other.names)}
    if missing := [name for name in trained.names if name.casefold() not in places]:
        raise TmscliError(
            f"the decoder of {trained.source.path} reads {listing(missing, 4)}, unlike that of "
            f"{other.source.path}; give both the same features --channels and decode --features"
        )
    picks = [places[name.casefold()] for name in trained.names]
    return slice(None) if picks == list(range(len(other.names))) else np.array(picks)


def _sizes(people: list[PersonTrials], first: Sequence[int]) -> list[int]:
    """The numbers of trials to try: by default, steps of 50 or more up to what everyone has."""
    shortest = min(people, key=lambda person: len(person.trials))
    most = len(shortest.trials)
    step = STEP_TRIALS * (1 + most // (STEP_TRIALS * (MOST_STEPS + 1)))
    sizes = sorted(set(first)) or list(range(step, most + 1, step)) or [most]
    if sizes[-1] > most:
        raise TmscliError(
            f"--first {sizes[-1]} is more than the {most} kept, labelled trials of "
            f"{shortest.source.path}; give smaller numbers"
        )
    for person in people:
        labels = person.outcomes.labels[: sizes[0]]
        n_folds = person.description["settings"]["folds"]
        if min(labels.sum(), (~labels).sum()) < (least := TRIALS_PER_CLASS_AND_FOLD * n_folds):
            raise TmscliError(
                f"the first {sizes[0]} trials of {person.source.path} are {labels.sum()} high and "
                f"{(~labels).sum()} low, but {n_folds} folds need {least} of each; raise --first"
            )
    return sizes
