"""From a spec to its target coupling matrix."""
