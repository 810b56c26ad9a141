"""A table's history as stages, each with its options and result, for a command's ``prose.py``."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from tmscli.arrays import Json
from tmscli.commands import command_module
from tmscli.commands.shared.references import PAPERS
from tmscli.commands.shared.wording import amount, joined
from tmscli.presets import PRESETS
from tmscli.tables.metadata import to_plain
from tmscli.tables.shapes import refusing_damage

Result = TypeVar("Result", bound=Mapping[str, Any])


@dataclass(eq=False)
class Stage(Generic[Result]):
    """One command in one table's history.

    ``result`` includes what ``used`` took of it, which is all that is left once it is dropped.
    ``peers`` are the stages of this command in all the tables being described, itself included.
    A sentence made from them is the same for each, and so is said once.
    """

    source: str
    entry: Json
    result: Result
    earlier: list[Json]  # the history before it
    recordings: Json  # the paths of its table's EMG and EEG
    peers: list["Stage[Result]"] = field(default_factory=list)

    @property
    def command(self) -> str:
        return str(self.entry["command"])

    @property
    def options(self) -> Json:
        """Its options as the history names them. One that its release lacked is None."""
        return defaultdict(lambda: None, self.entry.get("arguments", {}))

    def each(self, key: str | Callable[[Result], Any]) -> list[Any]:
        """A value from every peer's result that has it."""
        results = (peer.result for peer in self.peers if peer.result)
        values = (result.get(key) if isinstance(key, str) else key(result) for result in results)
        return [value for value in values if value is not None]

    def total(self, key: str) -> int:
        """A count, summed over the peers."""
        return sum(self.each(key))

    def rejected_here(self) -> Counter[str]:
        """The trials that the peers themselves rejected, by reason."""
        reasons: Counter[str] = Counter()
        for peer in self.peers:
            before = peer.earlier[-1] if peer.earlier else {"rejected": {}}
            if "reasons" in peer.result:
                reasons += Counter(peer.result["reasons"])
            elif "rejected" in peer.entry and "rejected" in before:
                reasons += Counter(peer.entry["rejected"]) - Counter(before["rejected"])
            else:  # the first release kept no counts in the history
                reasons += Counter(peer.result.get("rejected", {}))
        return reasons

    def further_rejections(self) -> Iterator[str]:
        """A sentence on the trials that the peers rejected, if they did."""
        if reasons := self.rejected_here():
            kept = [peer.entry.get("n_kept", peer.result.get("n_kept")) for peer in self._last()]
            left = "" if None in kept else f", leaving {sum(filter(None, kept)):,}"
            trials = amount(reasons.total(), "further trial was", "further trials were")
            yield f"At this step {trials} rejected ({by_reason(reasons)}){left}."

    def _last(self) -> list["Stage[Result]"]:
        """The peers whose rows reached no other, so that each row counts once."""
        last = [p for p in self.peers if not any(p.entry in other.earlier for other in self.peers)]
        return [p for p in last if any(e["command"] == "stack" for e in p.earlier)] or last


def pick(result: Mapping[str, Any], *keys: str) -> Json:
    """Those of these keys that a result has, as a command's ``used`` returns them."""
    return {key: result[key] for key in keys if key in result}


def by_reason(reasons: Counter[str]) -> str:
    """Counts of rejected trials, such as ``pre-pulse activity: 13; flat EMG: 2``."""
    return "; ".join(f"{why or 'no reason given'}: {n}" for why, n in reasons.most_common())


def prose(command: str, name: str, default: Any = None) -> Any:
    """Something that a command's ``prose.py`` defines, or the default."""
    return getattr(command_module(command, "prose"), name, default)


def heading(command: str) -> str:
    """What a command's section is called."""
    return str(prose(command, "HEADING", command))


def with_inputs(source: str, meta: Json) -> Iterator[tuple[str, Json]]:
    """The name and metadata of each table that this one was stacked from, and then its own."""
    for command, result in meta.get("results", {}).items():
        for name, inner in prose(command, "inputs", lambda _: ())(result):
            yield from with_inputs(name, inner)
    yield source, meta


def stages_of(source: str, meta: Json) -> list[Stage[Json]]:
    """The stages that still count, in order."""
    history, results = list(meta.get("history", [])), meta.get("results", {})
    commands = [entry["command"] for entry in history]
    # These two bring in results that have no entry of their own.
    place = next((i for i, name in enumerate(commands) if name in ("join", "predict")), 0)
    history[place:place] = [{"command": name} for name in results if name not in commands]
    files = {role: origin.get("paths") for role, origin in meta.get("recordings", {}).items()}
    stages = []
    for index, entry in enumerate(history):
        command, later = entry["command"], {entry["command"] for entry in history[index + 1 :]}
        result = {} if command in later else results.get(command, {})
        if result or later.isdisjoint(prose(command, "UNDONE_BY", [command])):
            with refusing_damage(source, f"results.{command}"):
                used = entry.get("used") or (result and prose(command, "used", dict)(result))
                result = result | used
            earlier = [entry for entry in history[:index] if "version" in entry]
            stages.append(Stage(source, entry, result, earlier, files))
    return stages


def preset_sentence(stage: Stage[Any], what: str, words: Mapping[str, str]) -> Iterator[str]:
    """That ``what`` followed a paper, if it did, and which of the options in ``words`` did not."""
    if not (paper := stage.options["preset"]):
        return
    module = vars(command_module(stage.command, "options")).values()
    [declared] = (item.declared for item in module if getattr(item, "command", "") == stage.command)
    preset, given = PRESETS[paper][stage.command], stage.entry["arguments"]
    changed = dict.fromkeys(
        phrase
        for name, phrase in words.items()
        if (key := declared[name].stored_as or name) in given
        and given[key] != to_plain(declared[name].convert(preset.get(name, declared[name].default)))
    )
    but = f", except for {joined(changed)}" if changed else ""
    yield f"{what} followed the settings of {PAPERS[paper]}{but}."
