"""From a length and a degree to filters: bases, kernels, end rules and designs. No data."""
