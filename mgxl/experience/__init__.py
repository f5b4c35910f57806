"""Actual-to-expected studies: moments, the distribution of claims, intervals and grouped tables."""
