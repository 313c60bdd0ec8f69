"""The designs and estimators that several benchmarks share."""
