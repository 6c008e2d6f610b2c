"""Scores results against OTB, MOTChallenge and outline truth."""

from .answers import Answers, read_contours, read_multi, read_single
from .metrics import MotScores, mot_scores, success_auc
from .outlines import OutlineScores, outline_error, outline_scores

__all__ = [
    "Answers",
    "MotScores",
    "OutlineScores",
    "mot_scores",
    "outline_error",
    "outline_scores",
    "read_contours",
    "read_multi",
    "read_single",
    "success_auc",
]
