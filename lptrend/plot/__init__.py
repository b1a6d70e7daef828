"""Drawing, with matplotlib. Nothing here computes a trend, and no global style is changed.

The package is imported only when a figure is asked for.
"""

try:
    import matplotlib.pyplot  # noqa: F401
except ImportError as error:
    raise ImportError("plots need matplotlib; install it, or lptrend with its 'plot' extra") from error
