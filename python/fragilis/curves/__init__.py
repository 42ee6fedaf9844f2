"""Curve types. They share one interface, so bands, risk, plots and export work on all."""
