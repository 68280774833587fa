"""Parts as unions of air boxes, the layouts that make them, and CAD export."""
