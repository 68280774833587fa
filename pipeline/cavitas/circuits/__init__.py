"""Networks of lines, cavities and circulators that need no coupling matrix."""
