"""The specs of the kinds that are circuits only, with no layout."""
