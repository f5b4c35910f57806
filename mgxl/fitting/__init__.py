"""Fitting loss models to claims, and judging the fit."""
