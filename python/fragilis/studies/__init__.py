"""The studies that users call. Each picks a space and a design, and runs the one loop."""
