"""The time axis, and pandas, xarray and dask objects in and out. No mathematics."""
