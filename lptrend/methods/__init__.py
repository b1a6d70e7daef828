"""The trend methods on arrays, and the one pipeline through which they all run."""
