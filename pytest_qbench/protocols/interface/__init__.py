"""What a benchmark implements, and what it is given."""
