"""People's readings gathered into one row for each person and condition."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from tmscli.arrays import Floats, Json
from tmscli.commands.group.measures import ANGLE, ON_THE_WAY, read_measures
from tmscli.commands.group.names import without_folders
from tmscli.commands.shared.conditions import Key, alphanumeric, warn_of_spellings
from tmscli.commands.shared.file_names import Source, differences, without_person
from tmscli.commands.shared.readings import Reading, text_of
from tmscli.errors import TmscliError, listing, warn
from tmscli.tables.table import Table, nullable


@dataclass
class Row:
    """A person in a condition, which is empty for measures that have no conditions."""

    person: str
    condition: str
    values: dict[str, float] = field(default_factory=dict)
    nulls: dict[str, Floats] = field(default_factory=dict)
    extras: Json = field(default_factory=dict)


@dataclass(frozen=True)
class Sheet:
    """All the rows, and the measures to test if the user names none."""

    rows: list[Row]
    main: list[str]

    @property
    def measures(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row.values))

    @property
    def people(self) -> list[str]:
        return sorted({row.person for row in self.rows}, key=alphanumeric)

    def matching(self, patterns: Sequence[str], option: str) -> list[str]:
        """The measures that these names or globs stand for, in the order given."""
        found: list[str] = []
        linear = [name for name in self.measures if name != ANGLE]
        for pattern in patterns:
            if pattern.casefold() == ANGLE:
                raise TmscliError(
                    f"{ANGLE} is an angle, always tested on the circle; drop it from {option}"
                )
            names = [name for name in linear if fnmatchcase(name.casefold(), pattern.casefold())]
            names = [pattern] if pattern in linear else names
            if not names:
                raise TmscliError(
                    f"{option} {pattern} is not in these files; they have "
                    f"{listing(self.measures, 60)}"
                )
            found += names
        return list(dict.fromkeys(found))

    def by_condition(self, measure: str) -> dict[str, list[Row]]:
        """The rows that have a value of this measure, by condition."""
        return self._grouped(r for r in self.rows if not np.isnan(r.values.get(measure, np.nan)))

    def holding(self, extra: str) -> dict[str, list[Row]]:
        """The rows that have this among their ``extras``, by condition."""
        return self._grouped(row for row in self.rows if extra in row.extras)

    def _grouped(self, rows: Iterable[Row]) -> dict[str, list[Row]]:
        found = defaultdict(list)
        for row in rows:
            found[row.condition].append(row)
        return {name: found[name] for name in sorted(found, key=alphanumeric)}

    def table(self) -> Table:
        """``person``, ``condition`` if there are any, and every measure."""
        table = Table({"person": [row.person for row in self.rows]})
        if any(conditions := [row.condition for row in self.rows]):
            table.put("condition", nullable(conditions, [not name for name in conditions]))
        for name in self.measures:
            values = np.array([row.values.get(name, np.nan) for row in self.rows], dtype=float)
            kinds = {type(row.values[name]) for row in self.rows if name in row.values}
            if kinds in ({int}, {bool}):
                values = nullable(np.nan_to_num(values).astype(kinds.pop()), np.isnan(values))
            table.put(name, values)
        return table


@dataclass
class _Entry:
    source: Source
    person: str
    reading: Reading


def gather(files: Iterable[tuple[Source, Table]]) -> Sheet:
    """Read each table in turn, keeping only its results, and merge them by person and condition."""
    families: dict[str, list[_Entry]] = defaultdict(list)
    origins = Origins()
    for source, table in files:
        origins.note(source, table)
        for reading in read_measures(table, source.path):
            families[reading.family].append(
                _Entry(source, reading.person or source.person, reading)
            )
    rows: dict[tuple[str, str], Row] = {}
    main = []
    for family, entries in families.items():
        main += [name for entry in entries for name in entry.reading.main]
        entries = _without_repeats(entries) if family.startswith(ON_THE_WAY) else entries
        for entry, condition in zip(entries, _conditions(entries), strict=True):
            _merge(rows.setdefault((entry.person, condition), Row(entry.person, condition)), entry)
    warn_of_spellings("person", (person for person, _ in rows))
    warn_of_spellings("condition", (condition for _, condition in rows))
    sheet = Sheet(
        [rows[key] for key in sorted(rows, key=lambda key: [*map(alphanumeric, key)])], []
    )
    sheet.main.extend(name for name in dict.fromkeys(main) if name in sheet.measures)
    return sheet


class Origins:
    """Warns of one recording that passes for two people, which would overstate every test."""

    def __init__(self) -> None:
        self._first: dict[str, Source] = {}
        self._warned = False

    def note(self, source: Source, table: Table) -> None:
        recordings = table.meta["recordings"].values()
        paths = [path for recording in recordings for path in recording.get("paths", ())]
        for origin in filter(None, [*paths, table.results.get("decode", {}).get("fingerprint")]):
            first = self._first.setdefault(origin, source)
            if first.person != source.person and not self._warned:
                self._warned = True
                warn(
                    f"{first.path} and {source.path} come from the same data, but count as two "
                    "people; name files like sub-01_early.parquet, or give --names"
                )


def _merge(row: Row, entry: _Entry) -> None:
    if twice := [name for name in entry.reading.values if name in row.values]:
        where = f" in the condition {row.condition}" if row.condition else ""
        remedy = "give each file once, and tell conditions apart by name, with --names if need be"
        if entry.reading.family == "table":
            remedy = (
                "a sheet has one row for each person and 'condition', not trials; "
                "'tmscli summarize' makes one"
            )
        raise TmscliError(
            f"{entry.source.path} gives {row.person} a second {twice[0]}{where}; {remedy}"
        )
    row.values |= entry.reading.values
    row.nulls |= entry.reading.nulls
    row.extras |= entry.reading.extras


def _without_repeats(entries: list[_Entry]) -> list[_Entry]:
    """A person's analyses all carry the same MEPs and pulses, which are not conditions."""
    distinct = {(e.person, e.reading.labels, repr(e.reading.values)): e for e in entries}
    if len(distinct) == len({key[:2] for key in distinct}) < len(entries):
        return [
            _Entry(Source(e.source.path, e.person), e.person, e.reading) for e in distinct.values()
        ]
    return entries


def _conditions(entries: list[_Entry]) -> list[str]:
    """Name each entry by whatever tells one person's entries apart: the file, then its labels."""
    family, sources = entries[0].reading.family, [entry.source for entry in entries]
    if family == "table":
        return [entry.reading.labels[0] or entry.source.condition or "" for entry in entries]
    keys: list[Key] = [(entry.person,) for entry in entries]
    if sources[0].condition is not None:
        keys = _extended(keys, [source.condition or "" for source in sources])
    elif _tells_apart([source.path for source in sources], keys):
        keys = _extended(keys, differences(sources))
    for index in range(max(len(entry.reading.labels) for entry in entries)):
        labels = [next(iter(entry.reading.labels[index:]), None) for entry in entries]
        if all(isinstance(label, int | float | None) for label in labels):
            keys = _extended(keys, _levels(labels, keys)) if _tells_apart(labels, keys) else keys
            continue
        names = [
            text_of(label) if entry.reading.person else without_person(text_of(label), entry.person)
            for label, entry in zip(labels, entries, strict=True)
        ]
        if _tells_apart(names, keys):
            keys = _extended(keys, without_folders(names))
        elif _tells_apart(names, [key[1:] for key in keys]):
            warn(f"people differ in their {family} ({listing(sorted(set(names)))}), but are pooled")
    return [" ".join(filter(None, key[1:])) for key in keys]


def _extended(keys: list[Key], names: list[str]) -> list[Key]:
    return [(*key, name) for key, name in zip(keys, names, strict=True)]


def _tells_apart(labels: list[Any], keys: list[Key]) -> bool:
    """Whether any entries with the same key differ in their label."""
    return len(set(zip(keys, labels, strict=True))) > len(set(keys))


def _levels(intensities: list[Any], keys: list[Key]) -> list[str]:
    """Intensities by their value or, where each curve has as many of its own, by their rank."""
    by_curve = defaultdict(set)
    for key, intensity in zip(keys, intensities, strict=True):
        by_curve[key].add(intensity)
    sets = {frozenset(levels) for levels in by_curve.values()}
    if len(sets) > 1 and len({len(levels) for levels in sets}) == 1 and None not in intensities:
        warn("people have different intensities, which are matched by rank: level 1 is the weakest")
        pairs = zip(keys, intensities, strict=True)
        return [f"level {sorted(by_curve[key]).index(intensity) + 1}" for key, intensity in pairs]
    if len(sets) > 1:
        warn(
            "people have different numbers of intensities, so only equal ones are matched; give "
            "contrast --intensity a column that means the same for all, such as % of threshold"
        )
    return [text_of(intensity) for intensity in intensities]
