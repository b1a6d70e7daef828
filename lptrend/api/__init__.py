"""The typed public functions and their results, and the accessors that forward to them."""
