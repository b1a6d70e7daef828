"""How far to trust a trend: noise models, bands, the choice of window, and revisions, on arrays."""
