"""The loop that turns matrix errors into dimension moves."""
