"""Tables as people save them: CSV, TSV, aligned text and xlsx."""

from fragilis.formats.tables.table import Table

__all__ = ["Table"]
