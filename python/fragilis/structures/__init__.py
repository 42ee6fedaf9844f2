"""Structures that the core integrates. Each is a simulator: record -> demand."""
