"""Learners choose the next simulation. Each holds options only; `start` begins a design."""

from fragilis.learners import metrics
from fragilis.learners.ais import AIS
from fragilis.learners.auto import Auto
from fragilis.learners.pma import PMA
from fragilis.learners.random import Random
from fragilis.learners.svm import SVM

__all__ = ["AIS", "PMA", "SVM", "Auto", "Random", "metrics"]
