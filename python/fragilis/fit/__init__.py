"""From data to a curve: likelihoods, their intervals, and non-parametric estimates."""
