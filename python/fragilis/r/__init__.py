"""R from Python, through rpy2: results to R objects and .rds files, and R's data and functions in.

The other direction, Python from R, is the R package; `entry` and `wire` serve it.
"""

from fragilis.r.bridge import from_r, read_rds, save_rds, simulator, to_r

__all__ = ["from_r", "read_rds", "save_rds", "simulator", "to_r"]
