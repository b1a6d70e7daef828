"""Pickles of release 0.1.0 name this module. It is only their door to `lptrend.migration`."""

from lptrend.migration import Revisions  # noqa: F401
