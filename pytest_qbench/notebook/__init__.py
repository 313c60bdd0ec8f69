"""The same runs without pytest: from a notebook or a script."""
