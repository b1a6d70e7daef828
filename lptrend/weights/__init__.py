"""From a length and a degree to filters: bases, kernels, end rules and `Filter`. No data."""
