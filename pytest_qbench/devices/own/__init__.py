"""A lab's own control stack: an object with `run`, or a folder of files."""
