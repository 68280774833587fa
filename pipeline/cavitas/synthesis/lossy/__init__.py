"""Filters synthesised with their loss or their load in mind."""
