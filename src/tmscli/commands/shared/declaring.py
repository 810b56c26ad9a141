"""Declaring a command's options once, for the command line, the function, the manual and presets.

A command's options are the annotated attributes of a subclass of ``Options``. The attribute's
name is the function's keyword and, with hyphens, the flag. Its annotation types both, and
the docstring under it is its help.
"""

from __future__ import annotations

import ast
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, dataclass_transform

import click

from tmscli.errors import TmscliError, UsageError
from tmscli.presets import PRESETS

Taken = TypeVar("Taken")
Held = TypeVar("Held")
# Given the options and a flag, why that flag cannot apply; None if it can.
Refusal = Callable[[Any, str], str | None]


class Parsed(Generic[Taken, Held]):
    """The type of an option that a caller gives as ``Taken`` and the work reads as ``Held``."""

    if TYPE_CHECKING:

        def __get__(self, options: object, owner: object) -> Held: ...
        def __set__(self, options: object, value: Taken) -> None: ...


@dataclass(frozen=True)
class Condition:
    """When an option applies. ``phrase`` completes "Only ..." in its help."""

    phrase: str
    refusal: Refusal


@dataclass(frozen=True)
class Option:
    """One option. ``option`` makes these, and ``Options`` names them."""

    help: str = ""  # by default the docstring under the attribute
    type: Any = click.STRING  # a click type, or bool for a switch
    default: Any = None
    metavar: str | None = None
    nargs: int = 1
    multiple: bool = False
    required: bool = False
    negatable: bool = False  # a switch that has a --no- form
    spell: Callable[[Any], Any] | None = None  # expands shorthand, before ``type`` sees it
    parse: Callable[[Any], Any] | None = None  # checks or converts a value that is not None
    offers: Callable[[], Iterable[str]] | None = None  # for completion, if the metavar lists none
    when: tuple[Condition, ...] = ()
    follows: str | None = None  # a preset's value lapses when the user gives that other option
    heading: str | None = None  # in the help, of this option and the class's later ones
    envvar: str | None = None
    secret: bool = False  # never stored
    stored_as: str | None = None  # its key in the history, where that is not its name
    name: str = ""

    @property
    def flag(self) -> str:
        return flag_of(self.name)

    def convert(self, value: Any) -> Any:
        """The value as the work reads it. Python values take the same way as typed words."""
        try:
            value = self.spell(value) if self.spell else value
            if self.multiple:
                value = tuple(map(self._convert_one, self._repeats(value)))
            elif value is not None:
                value = self._convert_one(value)
            return self.parse(value) if self.parse and value is not None else value
        except (click.BadParameter, TmscliError) as error:
            raise UsageError(f"Invalid value for '{self.flag}': {error}") from None

    def _repeats(self, value: Any) -> list[Any]:
        if not is_several(value):
            return [] if value is None else [value]
        items = list(value)
        return [items] if self.nargs > 1 and items and not is_several(items[0]) else items

    def _convert_one(self, value: Any) -> Any:
        items = list(value) if is_several(value) else [value]
        if len(items) != self.nargs:
            raise UsageError(f"it takes {self.nargs} value{'s' * (self.nargs > 1)}, not {value!r}")
        kind = click.BOOL if self.type is bool else self.type
        converted = tuple(kind.convert(str(item), None, None) for item in items)
        return converted if self.nargs > 1 else converted[0]


def option(type: Any = click.STRING, default: Any = None, **fields: Any) -> Any:
    """Declare an option; a list as its ``type`` holds the choices. ``Option`` has the fields."""
    when, kind = fields.pop("when", ()), click.Choice(type) if isinstance(type, list) else type
    return Option(
        type=kind, default=default, when=when if isinstance(when, tuple) else (when,), **fields
    )


def switch(default: bool | None = False, **fields: Any) -> Any:
    """Declare an option that takes no value on the command line, and a bool in Python."""
    return option(bool, default, **fields)


def restricted(declared: Option, *when: Condition) -> Any:
    """A shared option that, in this command, applies under further conditions only."""
    return replace(declared, when=when + declared.when)


def flag_of(name: str) -> str:
    """How a keyword is written on the command line."""
    return f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"


def is_several(value: Any) -> bool:
    """Whether a value is a list, a tuple, a range or an array, rather than one thing."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1


def only(what: str, holds: Callable[[Any], object]) -> Condition:
    """An option that applies to ``what``: to options of which ``holds`` is true."""
    return Condition(
        f"with {what}",
        lambda options, flag: (
            None if holds(options) else f"{flag} is for {what}; add that, or drop {flag}"
        ),
    )


def needs(name: str, *kinds: str) -> Condition:
    """An option that needs another: set at all, or to one of these choices or ``KIND:...``."""

    def holds(options: Options) -> bool:
        value = getattr(options, name)
        if not kinds:
            return value not in (None, False, ())
        return any(
            str(item).partition(":")[0] in kinds
            for item in (value if is_several(value) else [value])
        )

    return only(f"{flag_of(name)} {' or '.join(kinds)}".strip(), holds)


def without(name: str, why: str) -> Condition:
    """An option that cannot go with another. ``why`` says what that does, with {} for this."""
    other = flag_of(name)
    return Condition(
        f"without {other}",
        lambda options, flag: (
            None
            if getattr(options, name) in (None, False, ())
            else f"{other} {why.format(flag)}; drop {flag} or {other}"
        ),
    )


@dataclass(frozen=True)
class Inputs:
    """A command's positional inputs. ``stored_as`` is their key in the history."""

    metavar: str
    stored_as: str = "source"
    several: bool = False
    required: bool = False


@dataclass_transform(kw_only_default=True, eq_default=False)
class Options:
    """The options of one call: those given, then a preset's, the environment's, and defaults."""

    command: ClassVar[str]
    declared: ClassVar[dict[str, Option]]
    takes: ClassVar[Inputs | None] = None

    def __init_subclass__(cls) -> None:
        cls.command, cls.declared = cls.__module__.split(".")[-2].replace("_", "-"), {}
        for base in cls.__mro__:
            heading = "Main options"
            for name, found in vars(base).items():
                if isinstance(found, Option):
                    heading = found.heading or heading
                    cls.declared.setdefault(name, replace(found, name=name, heading=heading))

    def __init__(self, **keywords: Any) -> None:
        if unknown := [name for name in keywords if name not in self.declared]:
            raise TypeError(f"{self.command} has no option {unknown[0]!r}")
        given = {name: value for name, value in keywords.items() if value is not None}
        self.inputs: tuple[Path, ...] = ()
        self.given = set(given)
        paper = "preset" in given and self.declared["preset"].convert(given["preset"])
        self.from_preset = {
            name: value
            for name, value in (PRESETS[paper][self.command] if paper else {}).items()
            if not self.given & {name, self.declared[name].follows}
        }
        for name, declared in self.declared.items():
            value = (self.from_preset | given).get(name)
            if value is None and declared.required:
                raise UsageError(f"Missing option '{declared.flag}'.")
            if value is None:
                default = declared.default() if callable(declared.default) else declared.default
                value = os.environ.get(declared.envvar or "") or default
            setattr(self, name, declared.convert(value))

    @property
    def input(self) -> Path | None:
        """The only input; None stands for the pipe."""
        return self.inputs[0] if self.inputs else None

    @classmethod
    def help_texts(cls) -> dict[str, str]:
        """Each option's help. Python keeps no attribute's docstring, so the source is read."""
        texts = {name: declared.help for name, declared in cls.declared.items()}
        for base in cls.__mro__[-3::-1]:
            module = ast.parse(inspect.getsource(sys.modules[base.__module__]))
            [body] = (
                node.body
                for node in module.body
                if isinstance(node, ast.ClassDef) and node.name == base.__name__
            )
            for first, second in pairwise(body):
                if isinstance(first, ast.AnnAssign) and isinstance(second, ast.Expr):
                    texts[ast.unparse(first.target)] = " ".join(
                        ast.literal_eval(second.value).split()
                    )
        return texts

    @classmethod
    def spell(cls, words: list[str]) -> list[str]:
        """Expand any shorthand in a command line that click could not parse."""
        return words

    def check(self) -> None:
        """Refuse options that contradict each other. A subclass adds its own rules."""
        for name, declared in self.declared.items():
            switched_off = getattr(self, name) is False and not declared.negatable
            if name in self.given and not switched_off and (why := self.refusal(name)):
                raise UsageError(why)

    def refusal(self, name: str) -> str | None:
        """Why an option cannot apply here, if it cannot."""
        declared = self.declared[name]
        flag = declared.flag + f"/--no-{declared.flag[2:]}" * declared.negatable
        return next(filter(None, (each.refusal(self, flag) for each in declared.when)), None)

    def arguments(self) -> dict[str, Any]:
        """The inputs and options as the history keeps them."""
        inputs: dict[str, Path | Sequence[Path] | None] = {}
        if self.takes:
            inputs[self.takes.stored_as] = self.inputs if self.takes.several else self.input
        public = (each for each in self.declared.values() if not each.secret)
        return inputs | {each.stored_as or each.name: getattr(self, each.name) for each in public}
