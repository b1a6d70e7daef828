"""The one way from raw series to estimates, for every method: see `driver`. It knows arrays only."""
