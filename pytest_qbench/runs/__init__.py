"""Running benchmarks, and keeping what they found."""
