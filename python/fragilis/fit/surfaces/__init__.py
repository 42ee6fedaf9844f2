"""Fragility over several inputs: polynomial logistic regression."""
