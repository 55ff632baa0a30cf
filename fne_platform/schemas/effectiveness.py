"""What the effectiveness study publishes beside its estimates."""

from fne_platform.schemas.estimates import SPECIFICATION
from fne_platform.schemas.fields import MUNICIPALITY, MUNICIPALITY_IF_KNOWN, STATE, YEAR, one_of
from fne_platform.schemas.table import Table, integer, real, text

LENDING_BREAKDOWNS = ("municipality", "sector", "size", "purpose", "programme")

LENDING_SUMMARY = Table(
    "results.lending",
    "Where the money went. In each state and year, the rows of a breakdown add up to the total.",
    {
        "year": YEAR,
        "state": STATE,
        "breakdown": text("What the row is split by.", one_of(("total", *LENDING_BREAKDOWNS))),
        "category": text(
            "The sector, size, purpose or programme; empty where it is unknown or pooled.",
            optional=True,
        ),
        "municipality": MUNICIPALITY_IF_KNOWN,
        "n_contracts": real("Contracts signed.", optional=True),
        "amount_brl": real("Amount contracted, in current reais.", optional=True),
        "amount_real_brl": real("The same, in reais of the base year.", optional=True),
        "status": text(
            "`pooled` joins the cells that have too few borrowers to be shown alone; `suppressed` "
            "is a state and year that has too few in all.",
            one_of(("ok", "pooled", "suppressed")),
        ),
    },
)

MUNICIPAL_DESCRIPTIVES = Table(
    "results.municipal_descriptives",
    "Credit and outcomes across municipalities, each of which counts once a year.",
    {
        "preset": SPECIFICATION["preset"],
        "variable": text("What is described. Its name ends in its unit."),
        "breakdown": text(
            "What the municipalities are split by.",
            one_of(("all", "state", "treatment", "semiarid")),
        ),
        "category": text(
            "`all`; a state; `treated` or `control`, and `inside` or `outside`, as of each year."
        ),
        "year": integer("Calendar year; empty for all years together.", optional=True),
        "n_obs": integer("Municipality-years that have a value."),
        "mean": real("Their mean."),
        "std_dev": real("Their standard deviation.", optional=True),
        "minimum": real("The lowest value."),
        "maximum": real("The highest value."),
        "gini": real("The Gini index; empty if a value is negative or all are 0.", optional=True),
    },
)

MUNICIPAL_COHORTS = Table(
    "results.municipal_cohorts",
    "When each municipality of the effectiveness study first had intense credit.",
    {
        "preset": SPECIFICATION["preset"],
        "treatment": SPECIFICATION["treatment"],
        "municipality": MUNICIPALITY,
        "state": STATE,
        "first_intense_year": integer("That year; empty if never.", optional=True),
    },
    key=("preset", "treatment", "municipality"),
)
