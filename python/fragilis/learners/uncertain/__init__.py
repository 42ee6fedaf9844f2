"""Uncertain structures under scaled records (Roy and Chakraborty, 2024)."""
