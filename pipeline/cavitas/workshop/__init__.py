"""Loss, yield and power of a finished design."""
