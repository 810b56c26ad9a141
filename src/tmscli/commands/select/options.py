"""The options of ``select``."""

from tmscli.commands.select.rules import parse_rule
from tmscli.commands.shared import common
from tmscli.commands.shared.declaring import option
from tmscli.commands.shared.running import Function
from tmscli.commands.shared.values import Many, comma_list
from tmscli.errors import UsageError


def _checked(texts: tuple[str, ...]) -> tuple[str, ...]:
    for text in texts:
        parse_rule(text)
    return texts


class SelectOptions(common.TableOutput):
    """Take some of a table's rows and columns.

    Rows stay in their order, rejected or not. If 'keep' is not among the columns, the rejected
    rows are left out, so that they cannot count again.

    \b
    Examples:
      tmscli select trials.parquet --where 'trial > 20' --where 'mep_uv >= 50' | tmscli summarize
      tmscli select trials.parquet --where 'keep == true' --columns 'trial,*_uv' -o meps.xlsx
      tmscli select trials.parquet --where 'trial not in 1, 2, 3' --where 'latency_ms != null'
    """

    takes = common.TABLE

    where: Many[str] = option(multiple=True, parse=_checked, metavar="'COLUMN OP VALUE'")
    """Take the rows of which this is true; repeat it for rules that must all hold. OP is ==, !=,
    <, <=, >, >=, or 'in' or 'not in' before values with commas between them. A value is a number,
    text, true, false, or null for an empty cell."""
    columns: Many[str] = option(multiple=True, parse=comma_list, metavar="GLOB")
    """Take these columns, in this order; repeatable. Default: all."""

    def check(self) -> None:
        super().check()
        if not self.where and not self.columns:
            raise UsageError("nothing to select by; give --where or --columns")


select = Function(SelectOptions)
