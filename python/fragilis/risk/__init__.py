"""From a curve and a hazard to an annual rate of failure."""
