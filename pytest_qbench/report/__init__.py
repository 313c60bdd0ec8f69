"""Everything that is shown, made from stored runs alone."""
