"""The stored formats, and how their files are written and read."""
