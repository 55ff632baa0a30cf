"""What is kept beside each overall effect, so that it can be diagnosed without fitting again."""

from fne_platform.schemas.estimates import ESTIMATES, SPECIFICATION
from fne_platform.schemas.table import Table, flag, integer, real, text

FITS = Table(
    "results.fits",
    "Clusters and overlap behind each overall difference-in-differences effect.",
    {
        **SPECIFICATION,
        "n_clusters": integer("Clusters behind the standard errors."),
        "n_treated_clusters": integer("Those that hold a treated unit."),
        "leads_are_changes": flag(
            "An effect before treatment is measured from the period before it, and not from the "
            "last period before treatment."
        ),
        "unmatched_share": real(
            "Share of treated unit-periods in cells lost for want of overlap.", optional=True
        ),
        "max_propensity": real("Highest propensity score of a control.", optional=True),
        "effective_controls": real(
            "Kish's effective number of weighted controls, averaged over cells.", optional=True
        ),
    },
)

FUNNEL = Table(
    "results.funnel",
    "What each estimate left out, and why.",
    {
        **SPECIFICATION,
        "position": integer("Order in which the reasons were applied, from 1."),
        "reason": text("Why the rows were left out."),
        "n_rows": integer("Rows left out."),
        "n_units": integer("Units that lost their last row with them."),
    },
)

EVENT_COVARIANCE = Table(
    "results.event_covariance",
    "Upper triangle of the covariance matrix of the effects by event time, for fits that have "
    "effects before treatment.",
    {
        **SPECIFICATION,
        "event_time": integer("One event time."),
        "other_event_time": integer("The same or a later one."),
        "covariance": real("Covariance of their two effects."),
    },
)

COVARIATE_BALANCE = Table(
    "results.covariate_balance",
    "Treated mean less control mean of each regressor in a Callaway-Sant'Anna fit, averaged over "
    "the cells after treatment.",
    {
        **SPECIFICATION,
        "covariate": text("The regressor; `name=level` for a category."),
        "before_sd": real("The difference, in standard deviations.", optional=True),
        "after_sd": real("The same, once controls are weighted.", optional=True),
    },
)

EFFECT_TABLES = (ESTIMATES, FITS, FUNNEL, EVENT_COVARIANCE, COVARIATE_BALANCE)
"""What a step that estimates effects writes."""
