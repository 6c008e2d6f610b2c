"""Scores results against OTB and MOTChallenge truth."""

from .answers import Answers, read_multi, read_single
from .metrics import MotScores, mot_scores, success_auc

__all__ = ["Answers", "MotScores", "mot_scores", "read_multi", "read_single", "success_auc"]
