"""Pickles of release 0.1.0 name this module. It is only their door to `lptrend.migration`."""

from lptrend.migration import Change, Fit  # noqa: F401
from lptrend.migration import Old as _Asker  # noqa: F401
