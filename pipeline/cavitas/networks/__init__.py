"""S-parameter files."""
