"""Did credit change the firms that got it?"""

from fne_platform.schemas.core import CONTRACTS, FIRM_YEAR

READS = (FIRM_YEAR, CONTRACTS)
