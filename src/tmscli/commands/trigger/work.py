"""Running the experiment that the options describe."""

from tmscli.commands.shared.firing import exit_if_signalled, run_on_devices
from tmscli.commands.shared.tables import finish
from tmscli.commands.trigger.experiment import trigger_experiment
from tmscli.commands.trigger.options import TriggerOptions
from tmscli.commands.trigger.rmt import read_rmt


def run(options: TriggerOptions) -> None:
    rmt_pct = read_rmt(options.rmt) if options.rmt else None
    table, result = run_on_devices(options, trigger_experiment(options, rmt_pct), options.output)
    if rmt_pct:
        result["rmt_pct"] = rmt_pct
    finish(options, table, result)
    exit_if_signalled(result["ended"])
