"""For those who work on the project. None of it is installed."""
