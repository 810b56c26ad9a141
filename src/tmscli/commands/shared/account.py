"""What was found and how, in sentences, from each command's ``prose.py``.

That module defines:

- ``HEADING``: the plain title of its section.
- ``found(result, results)``: yields a sentence or two on its result. The first must stand alone.
  ``results`` has the table's other results.
- ``methods(stage)``: yields sentences for a paper: past tense, and no flags or column names.

And where it needs them:

- ``used(result)``: the part of its result that ``methods`` needs even when the result is dropped.
  The history keeps it, so it holds parameters and no findings.
- ``UNDONE_BY``: the later commands after which it no longer counts. By default that is itself.
- ``POOLS_PEOPLE``: true if it is to be described after the tables of the people that it pools.
- ``inputs(result)``: the name and metadata of each table that it was made from.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from tmscli.arrays import Json
from tmscli.commands.shared.references import cited_in
from tmscli.commands.shared.stages import Stage, heading, prose, stages_of, with_inputs
from tmscli.commands.shared.wording import joined
from tmscli.tables.shapes import refusing_damage

MOST_NAMED = 3  # tables, where a sentence holds for only some
SIMULATED = "Simulated data were used, which came from no real person."


def found(command: str, results: Mapping[str, Any]) -> list[str]:
    """What one of a table's results says."""
    with refusing_damage("the table", f"results.{command}"):
        return list(prose(command, "found", lambda *_: ())(results[command], results))


def findings(source: str, meta: Json) -> list[list[str]]:
    """The sentences of each of a table's results, in the order in which they were made."""
    stages = (stage.command for stage in reversed(stages_of(source, meta)))
    commands = [command for command in dict.fromkeys(stages) if command in meta["results"]]
    return [texts for command in reversed(commands) if (texts := found(command, meta["results"]))]


def warnings(source: str, meta: Json) -> Iterator[tuple[str, str]]:
    """Each warning in the history of a table and of those that went into it, after whose it is."""
    for name, inner in with_inputs(source, meta):
        for entry in inner.get("history", ()):
            yield from ((name, f"{entry['command']}: {text}") for text in entry.get("warnings", ()))
            with refusing_damage(name, f"the record of {entry['command']}"):
                brought = (entry.get("used") or {}).get("warnings", ())
                yield from ((str(whose), str(text)) for whose, text in brought)
            if entry.get("simulated"):
                yield name, SIMULATED


def methods(tables: Iterable[tuple[str, Json]]) -> tuple[str, list[str]]:
    """One paragraph for these tables or models, given by name and metadata, and its references."""
    by_command = _distinct_stages(tables)
    sentences = [text for stages in by_command.values() for text in _said_once(stages)]
    paragraph = " ".join([*_software(by_command), *sentences])
    return paragraph, cited_in(paragraph)


def _distinct_stages(tables: Iterable[tuple[str, Json]]) -> dict[str, list[Stage[Json]]]:
    """Each command's stages. One that several tables descend from counts once."""
    pipes = [stages_of(*inner) for table in tables for inner in with_inputs(*table)]
    pipes.sort(key=lambda pipe: any(prose(stage.command, "POOLS_PEOPLE") for stage in pipe))
    order = _merged([stage.command for stage in pipe] for pipe in pipes)
    by_command: dict[str, list[Stage[Json]]] = {command: [] for command in order}
    for stage in (stage for pipe in pipes for stage in pipe):
        stage.peers = by_command[stage.command]
        twin = next((peer for peer in stage.peers if _is_same(peer, stage)), None)
        if twin is None:
            stage.peers.append(stage)
        else:
            twin.result = stage.result | twin.result
    return by_command


def _is_same(first: Stage[Json], second: Stage[Json]) -> bool:
    """People's histories can be alike, so their recordings, or else their results, must agree."""
    if (first.entry, first.earlier) != (second.entry, second.earlier):
        return False
    ours, theirs = first.recordings, second.recordings
    if not (ours and theirs):
        ours, theirs = first.result, second.result
    return all(ours[key] == theirs[key] for key in ours.keys() & theirs.keys())


def _merged(sequences: Iterable[Sequence[str]]) -> list[str]:
    """Every item once, each before the known item that follows it in its own sequence."""
    merged: list[str] = []
    for sequence in sequences:
        place = len(merged)
        for item in reversed(list(dict.fromkeys(sequence))):
            if item in merged:
                place = merged.index(item)
            else:
                merged.insert(place, item)
    return merged


def _said_once(stages: list[Stage[Json]]) -> Iterator[str]:
    """The sentences of one command's stages. One that not all share says whose it is."""
    told: dict[str, list[str]] = defaultdict(list)
    for stage in stages:
        with refusing_damage(stage.source, f"the record of {stage.command}"):
            told[stage.source] += prose(stage.command, "methods", lambda _: ())(stage)
    for sentence in _merged(told.values()):
        sources = [source for source, sentences in told.items() if sentence in sentences]
        yield _of_some(sentence, sources, told)


def _of_some(sentence: str, sources: Sequence[str], among: Collection[str]) -> str:
    if len(sources) == len(among):
        return sentence
    by_stem = len({Path(source).stem for source in among}) == len(among)  # unlike ann/pre, bob/pre
    paths = map(Path, sources)
    names = joined(path.stem if by_stem else Path(path.parent.name, path.stem) for path in paths)
    which = f": {names}" if len(sources) <= MOST_NAMED else ""
    return f"{sentence[:-1]} (in {len(sources)} of the {len(among)} data sets{which})."


def _software(by_command: dict[str, list[Stage[Json]]]) -> Iterator[str]:
    versions: dict[str, dict[str, None]] = defaultdict(dict)
    for command, stages in by_command.items():
        for version in filter(None, (stage.entry.get("version") for stage in stages)):
            versions[version][heading(command)] = None
    each = (f"{version} ({'; '.join(steps)})" for version, steps in versions.items())
    named = joined(each if len(versions) > 1 else versions)
    yield f"Data were processed with tmscli {named}".rstrip() + "."
    stages = [stage for stages in by_command.values() for stage in stages]
    if simulated := {stage.source for stage in stages if stage.entry.get("simulated")}:
        yield _of_some(SIMULATED, sorted(simulated), {stage.source for stage in stages})
