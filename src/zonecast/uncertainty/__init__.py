"""Prediction intervals, from many projections with random levels (Rogers 2015, sections 6.3 and 6.4)."""
