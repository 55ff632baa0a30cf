"""Abadie's synthetic control, and the steps that BNDES's routine puts around it."""
