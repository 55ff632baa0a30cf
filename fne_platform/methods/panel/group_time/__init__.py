"""The two-period comparisons behind Callaway-Sant'Anna, computed many at a time.

`plan` lists them, `moments` sums the data of each by covariate profile, `propensity` and
`comparison` estimate from those sums, and `influence` goes over the units once more for the
covariance.
"""
