"""Seeded Monte Carlo studies of the intervals, the grade and the q-values, on simulated data."""
