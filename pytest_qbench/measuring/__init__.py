"""From cases to judged results, and from those to the run's verdict."""
