"""What a run is given: its settings, and the project's files."""
