"""The `qbench` command: everything that is not a test run."""
