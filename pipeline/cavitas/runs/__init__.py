"""The run folder and the running of solver jobs."""
