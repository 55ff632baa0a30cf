select
    year,
    state,
    link,
    {{ exact_sum('n_contracts') }} as n_contracts,
    {{ exact_sum('amount_brl') }} as amount_brl
from {{ ref('contracts') }}
group by all
order by all
