"""What a group shares beyond single numbers: confusion, features, patterns, spectra, power."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tmscli.arrays import Floats, Json
from tmscli.channels import channel_key
from tmscli.commands.group.measures import ANGLE
from tmscli.commands.group.options import GroupOptions
from tmscli.commands.group.result import Pooled
from tmscli.commands.group.sheet import Row, Sheet
from tmscli.commands.group.testing import significant
from tmscli.commands.shared.conditions import keyed_rng
from tmscli.errors import warn
from tmscli.stats import circular, patterns
from tmscli.stats.group_power import group_detection_rate
from tmscli.stats.resampling import POWER_DRAWS
from tmscli.targets import STATES

PATTERN_DRAWS = 10_000
FEWEST_CHANNELS = 4


def pool(sheet: Sheet, options: GroupOptions) -> Pooled:
    """All that the files hold beyond single numbers."""
    result = Pooled(
        confusion=[], features=[], patterns=[], spectra=[], detection=[], best_phases=[]
    )
    for condition, rows in sheet.holding("decode").items():
        for records, found in (
            (result["confusion"], _confusion(_with(rows, "confusion"))),
            (result["features"], _features(_with(rows, "features"))),
            (result["patterns"], _patterns(_with(rows, "patterns"), condition, options)),
        ):
            records += [{"condition": condition} | record for record in found]
    for condition, rows in sheet.holding("spectrum").items():
        curves = _mean_curve("frequencies_hz", "snr_db", [row.extras["spectrum"] for row in rows])
        result["spectra"].append({"condition": condition, "n": len(rows)} | curves)
    for condition, rows in sheet.holding("power").items():
        result["detection"] += _detection(rows, condition, options)
    return result | {"best_phases": list(_best_phases(sheet))}


def _best_phases(sheet: Sheet) -> Iterator[Json]:
    for condition, rows in sheet.by_condition(ANGLE).items():
        angles = [row.values[ANGLE] for row in rows]
        yield {
            "condition": condition,
            "n": len(rows),
            "mean_deg": circular.circular_mean_deg(angles) % 360,
            "circular_sd_deg": circular.circular_sd_deg(angles),
            "p_value": circular.rayleigh_p_value(angles) if len(rows) > 1 else np.nan,
        }


def _detection(rows: list[Row], condition: str, options: GroupOptions) -> Iterator[Json]:
    """At the numbers of trials that everyone's ``contrast --power`` tried."""
    stored = [row.extras["power"] for row in rows]
    sizes = sorted(set.intersection(*(set(tried) for tried, _, _ in stored)))
    people = [(np.array(meps), np.array(control)) for _, meps, control in stored]
    rng = keyed_rng(options.seed, condition, "power")
    rates = [group_detection_rate(people, size, options.log, POWER_DRAWS, rng) for size in sizes]
    alone = [np.mean([row.values[f"detected_{size}_pct"] for row in rows]) for size in sizes]
    if sizes:
        about = {"condition": condition, "n": len(rows), "n_trials": sizes}
        yield about | {"person_pct": alone, "group_pct": 100 * np.array(rates)}


def _with(rows: list[Row], key: str) -> list[Row]:
    return [row for row in rows if row.extras["decode"].get(key)]


def _sem(values: Floats) -> Floats:
    """Over the first axis; NaN for one person."""
    if len(values) < 2:
        return np.full(values.shape[1:], np.nan)
    return np.asarray(values.std(axis=0, ddof=1) / np.sqrt(len(values)))


def _confusion(rows: list[Row]) -> Iterator[Json]:
    """Each person counts alike, however many trials they have."""
    counts = np.array([row.extras["decode"]["confusion"] for row in rows])
    if rows:
        shares = 100 * counts / np.maximum(counts.sum(axis=2, keepdims=True), 1)
        yield {"n": len(rows), "mean_pct": shares.mean(axis=0), "sem_pct": _sem(shares)}


def _features(rows: list[Row]) -> Iterator[Json]:
    """In what share of the people who had a feature it was chosen, most often first."""
    spelling: dict[str, str] = {}
    offered, chosen = Counter[str](), Counter[str]()
    for row in rows:
        decoded = row.extras["decode"]
        names = dict.fromkeys([*decoded["procedure"]["columns"], *decoded["features"]])
        offered.update(spelling.setdefault(name.casefold(), name) for name in names)
        chosen.update(spelling[name.casefold()] for name in decoded["features"])
    if rows:
        shares = Counter({name: 100 * chosen[name] / n for name, n in offered.items()})
        yield {"n": len(rows), "chosen_pct": dict(shares.most_common())}


def _patterns(rows: list[Row], condition: str, options: GroupOptions) -> Iterator[Json]:
    """Of the people who beat chance, or of everyone if nobody was tested."""
    if len(rows) < 2:
        return
    passed = significant(rows, rows[0].extras["decode"]["metric"], options.significance)
    rows = rows if passed is None else [row for row, yes in zip(rows, passed, strict=True) if yes]
    stored = [row.extras["decode"]["patterns"] for row in rows]
    caps = [[channel_key(name) for name in person["channels"]] for person in stored]
    shared = [key for key in next(iter(caps), []) if all(key in cap for cap in caps)]
    if len(rows) < 2 or len(shared) < FEWEST_CHANNELS:
        warn(
            f"patterns were not compared: that needs 2 people who beat chance ({len(rows)} did), "
            f"with {FEWEST_CHANNELS} channels in common"
        )
        return
    if len(shared) < max(map(len, caps)):
        warn(f"patterns are compared on the {len(shared)} channels that everyone has")
    picks = [[cap.index(key) for key in shared] for cap in caps]
    channels = [stored[0]["channels"][index] for index in picks[0]]
    for state in STATES:
        rng = keyed_rng(options.seed, condition, state)
        about = {"state": state, "people": [row.person for row in rows], "channels": channels}
        yield about | _maps(stored, state, picks, rng) | _components(stored, state)


def _maps(stored: list[Json], state: str, picks: list[list[int]], rng: np.random.Generator) -> Json:
    pairs = [(person[state], pick) for person, pick in zip(stored, picks, strict=True)]
    sets = [patterns.magnitudes(np.array(top["magnitudes"])[:, pick]) for top, pick in pairs]
    mean = np.mean([maps[0] for maps in sets], axis=0)
    names = [stored[0]["channels"][index] for index in picks[0]]
    usual = stored[0][state].get("reference")
    reference = names.index(usual) if usual in names else int(mean.argmax())
    phases = np.radians([np.array(top["phase_deg"], dtype=float)[pick] for top, pick in pairs])
    turns = np.exp(1j * (phases - phases[:, [reference]])).mean(axis=0)
    maps = {
        "magnitude": mean,
        "phase_deg": np.angle(turns, deg=True),
        "reference": names[reference],
    }
    return patterns.similarity(sets, PATTERN_DRAWS, rng) | maps


def _components(stored: list[Json], state: str) -> Json:
    """The top component's envelope and spectrum in each class, at unit norm within a person."""
    result: Json = {}
    for axis, key in (("times_s", "envelope_uv"), ("frequencies_hz", "spectrum_uv2_hz")):
        if not all(person.get(axis) and person[state].get(key) for person in stored):
            continue
        name, curves = key.partition("_")[0], [person[state][key] for person in stored]
        norms = [np.linalg.norm([curve[trials] for trials in STATES]) or 1 for curve in curves]
        result[name] = {
            trials: _mean_curve(
                axis,
                "mean",
                [
                    (person[axis], np.array(curve[trials]) / norm)
                    for person, curve, norm in zip(stored, curves, norms, strict=True)
                ],
            )
            for trials in STATES
        }
    return result


def _mean_curve(axis: str, name: str, curves: Sequence[tuple[Any, Any]]) -> Json:
    """The mean and SEM of (x, y) curves, at those of the first one's x that all of them span."""
    grid = np.asarray(curves[0][0], dtype=float)
    values = np.array([np.interp(grid, x, y, np.nan, np.nan) for x, y in curves])
    known = np.isfinite(values).all(axis=0)
    values = values[:, known]
    return {axis: grid[known], name: values.mean(axis=0), "sem": _sem(values)}
