"""Adapters that make a program, an OpenSees model, a file or a queue into a simulator."""
