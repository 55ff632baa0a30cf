"""Generalized synthetic control (Xu 2017)."""
