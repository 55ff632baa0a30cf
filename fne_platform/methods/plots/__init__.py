"""The marks that results, the report and the UI draw with, on matplotlib's Figure API."""
