"""Run jobs on IQM servers. Only `connection`, `device` and `instructions` need iqm-client."""
