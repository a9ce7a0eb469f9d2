"""Estimators on plain arrays: Kalman regression, change detection and Gaussian processes."""
