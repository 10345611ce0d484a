"""Prediction intervals, from many projections with random levels (Rogers 2015, section 6.3)."""
