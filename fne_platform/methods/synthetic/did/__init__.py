"""Synthetic difference-in-differences (Arkhangelsky et al. 2021)."""
