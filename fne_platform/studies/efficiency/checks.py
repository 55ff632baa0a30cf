"""The questions that the efficiency study asks of its own results."""

from fne_platform.studies.step import Check

PERIODS_COVERED = Check("periods_covered", "The data covers every year of every period.")
FEW_OUTLIERS = Check("few_outliers", "The outlier rule removes at most a tenth of the units.")
ENOUGH_UNITS = Check("enough_units", "Each frontier has three units for each input and output.")
