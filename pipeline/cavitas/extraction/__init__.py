"""From S-parameters back to a coupling matrix."""
