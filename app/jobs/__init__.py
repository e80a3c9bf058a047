"""Jobs: asking for a run, and following it."""
