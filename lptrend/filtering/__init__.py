"""Filters times arrays. Time runs down the first axis, and each column is a series."""
