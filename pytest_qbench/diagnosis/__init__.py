"""From a run's findings and the error model to causes and advice. It changes no verdict."""
