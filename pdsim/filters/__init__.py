"""Kalman filters: compiled for the two models, and in plain NumPy for any other."""
