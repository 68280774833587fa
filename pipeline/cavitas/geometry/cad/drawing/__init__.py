"""The drawing: its sheets as shapes, and those as PDF and SVG."""
