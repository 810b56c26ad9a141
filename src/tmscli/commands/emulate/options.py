"""The options of ``emulate``."""

from collections.abc import Sequence

from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import (
    Inputs,
    Parsed,
    flag_of,
    needs,
    only,
    option,
    restricted,
)
from tmscli.commands.shared.device_options import RECORD, STIMULATORS, UNLOCK_CODE, kind_of
from tmscli.commands.shared.person_options import PersonOptions
from tmscli.commands.shared.reading_options import FileOptions, file_option
from tmscli.commands.shared.values import File, Many, OptionalTime, Time, one_of
from tmscli.errors import UsageError
from tmscli.live.emulators.faults import AMPLIFIER_FAULTS, MODEL_FAULTS, STIMULATOR_FAULTS, Fault

AMPLIFIERS = ("neurone:[HOST:]PORT", "rda:[HOST:]PORT", "lsl:NAME", "-")
FAULTS_OF_ONE_KIND = {"early": "lsl", "underway": "neurone"}
AMPLIFIER = needs("amplifier")
PERSON = only(
    "a simulated person (--amplifier without REC)",
    lambda options: options.amplifier and not options.input,
)
REPLAYING = only("a recording", lambda options: options.input)


def _fault(text: str) -> Fault:
    if (fault := Fault.parse(text)) is None:
        names = ", ".join(AMPLIFIER_FAULTS | STIMULATOR_FAULTS)
        raise UsageError(
            f"{text!r} is not NAME, NAME@START or NAME@START-END, with a NAME among {names}"
        )
    return fault


class EmulateOptions(PersonOptions, FileOptions, common.TableOutput):
    """Stand in for an amplifier, a stimulator or both, so that trigger can be rehearsed.

    The amplifier streams the recording REC or else a simulated person: that of simulate with the
    same --seed, whose EEG and MEPs answer the stimulator's pulses. The table has a row for each
    pulse received, with the truth about it.

    \b
    Examples:
      tmscli emulate --stimulator magstim:tms-port --duration 1
      tmscli emulate --amplifier - --channels C3,C4 --duration 1 > samples.f32
    """

    takes = Inputs("[REC]", "recording")

    amplifier: str | None = option(
        parse=one_of(*AMPLIFIERS),
        offers=lambda: AMPLIFIERS,
        metavar="KIND:WHERE",
        help=f"Stream on loopback as {', '.join(AMPLIFIERS)} (float32 samples on stdout).",
    )
    stimulator: str | None = option(
        parse=one_of(*STIMULATORS),
        offers=lambda: STIMULATORS,
        metavar="KIND:PORT",
        help=f"Be {', '.join(STIMULATORS)}, where PORT is a new file that acts as a serial port.",
    )
    duration: OptionalTime = common.time(0.001, 1e7)
    """Stop after this long. Default: at Ctrl-C, or at the end of the recording."""
    fault: Parsed[str | Sequence[str], tuple[Fault, ...]] = option(
        multiple=True,
        parse=lambda texts: tuple(map(_fault, texts)),
        metavar="NAME[@START[-END]]",
        offers=lambda: AMPLIFIER_FAULTS | STIMULATOR_FAULTS,
        stored_as="faults",
        help=f"A fault, from and until these seconds. Amplifier: {', '.join(AMPLIFIER_FAULTS)}. "
        f"Stimulator: {', '.join(STIMULATOR_FAULTS)}.",
    )
    magstim: str = option(
        ["200", "bistim", "rapid-6", "rapid-7", "rapid-9"],
        default="200",
        when=needs("stimulator", "magstim"),
        heading="The stimulator",
    )
    """Which Magstim; a Rapid² comes with the version of its software."""
    unlock_code: str | None = UNLOCK_CODE
    ttl: str | None = option(metavar="PORT", when=needs("stimulator", "magstim", "magpro"))
    """Add a TTL box, wired to the stimulator."""
    intensity: int = common.count(
        default=60, least=1, most=100, metavar="PCT", when=needs("stimulator", "ttl")
    )
    """What the stimulator behind the trigger line is set to."""
    channels: str = option(
        default="30", metavar="30|64|126|CH,CH", when=PERSON, heading="The amplifier"
    )
    """The simulated person's cap, as in simulate. --sfreq sets the rate. Default: 30 at 1000 Hz."""
    seed: int = restricted(common.SEED, PERSON)
    block: OptionalTime = common.time(0, 1, when=AMPLIFIER)
    """How much signal goes in a packet. Default: neurone 1 ms, rda 20 ms, otherwise 4 ms."""
    loop_delay: Time = common.time(0, 0.25, default=0, when=AMPLIFIER)
    """How long after its command a pulse shows in the stream. Default: 0."""
    record: File = restricted(RECORD, AMPLIFIER)
    sfreq: float | None = file_option("sfreq", AMPLIFIER)
    variable: Many[str] = file_option("variable", REPLAYING)
    unit: str | None = file_option("unit", REPLAYING)
    signals_in: str | None = file_option("signals_in", REPLAYING)

    def refusal(self, name: str) -> str | None:
        if name in PersonOptions.declared:
            return PERSON.refusal(self, flag_of(name))
        return super().refusal(name)

    def check(self) -> None:
        if not (self.amplifier or self.stimulator):
            raise UsageError("nothing to emulate; give --amplifier, --stimulator or both")
        if self.input and not self.amplifier:
            raise UsageError("REC goes with --amplifier only")
        super().check()
        for fault in self.fault:
            half = "amplifier" if fault.name in AMPLIFIER_FAULTS else "stimulator"
            if not getattr(self, half):
                raise UsageError(f"--fault {fault.name} needs --{half}")
            if (kind := FAULTS_OF_ONE_KIND.get(fault.name)) not in (None, kind_of(self.amplifier)):
                raise UsageError(f"--fault {fault.name} needs --amplifier {kind}")
            model = MODEL_FAULTS.get(fault.name)
            if model and (why := needs(*model).refusal(self, f"--fault {fault.name}")):
                raise UsageError(why)
