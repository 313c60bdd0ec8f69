"""Split a unitary into native gates, in the same way on every processor."""
