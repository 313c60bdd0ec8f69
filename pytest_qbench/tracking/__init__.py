"""Runs over time: the history, baselines, comparisons and trends."""
