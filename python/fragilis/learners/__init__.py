"""Which run to make next, and what the runs say: a file for each method.

The public learners hold the options of `learn`'s methods; `start` begins a design by hand.
"""

from fragilis.learners import metrics
from fragilis.learners.ais import AIS
from fragilis.learners.auto import Auto
from fragilis.learners.pma import PMA
from fragilis.learners.random import Random
from fragilis.learners.svm import SVM

__all__ = ["AIS", "PMA", "SVM", "Auto", "Random", "metrics"]
