select municipality, state, year, indicator, value
from {{ source('raw', 'municipal') }}
order by indicator, municipality, year
