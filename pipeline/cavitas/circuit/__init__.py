"""Coupling matrices with any number of ports, and their files."""
