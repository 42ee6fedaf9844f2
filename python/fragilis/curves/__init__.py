"""Curve types. They share one face, so bands, risk, plots and export work on all of them."""
