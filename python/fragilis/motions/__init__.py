"""Ground motions: records, their measures, and the generators of synthetic ones."""
