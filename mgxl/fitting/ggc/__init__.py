"""Fitting gamma risk factors: multivariate generalized gamma convolutions."""
