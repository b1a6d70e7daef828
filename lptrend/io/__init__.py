"""Tables from files: `read` finds the table and its time axis.

A file goes one way through the modules::

    source -> text or workbook -> locate -> body -> layouts -> DataFrame

`locate` looks only at the first rows, with `headings` for the header, `axis` for the columns of times
and `wide` for times that run across. `cells` says what one cell holds; `times` and `values` convert
whole columns.
"""

from lptrend.io.reader import read

__all__ = ["read"]
