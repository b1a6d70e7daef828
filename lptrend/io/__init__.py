"""Tables from files: `read` finds the table and its time axis.

A file goes one way through the modules::

    source -> text or workbook -> locate -> body -> layouts -> DataFrame

`cells` says what one cell holds; `times` and `values` convert whole columns.
"""

from lptrend.io.reader import read

__all__ = ["read"]
