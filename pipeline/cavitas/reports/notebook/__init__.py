"""Results as tables and plots in a notebook, made by the builders of the report page."""
