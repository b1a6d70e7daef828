"""NumPy, pandas, xarray and dask, in and out: from a labelled object to blocks of series, and back."""
