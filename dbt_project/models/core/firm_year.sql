{% set identity = ['state', 'municipality', 'subsector', 'cnae', 'sector'] %}
{% set means = ['mean_age_years', 'mean_schooling_grade'] %}
{% for grade in range(1, 12) %}{% do means.append('grade_' ~ grade ~ '_share') %}{% endfor %}

with establishments as not materialized (
    select * from {{ ref('stg_establishments') }}
),

-- Most firms are one row already, and summing only the others keeps the model small in memory.
in_several_rows as (
    select firm, year from establishments group by all having count(*) > 1
),

summed as (
    select
        firm,
        year,
        {% for column in identity %}
        first({{ column }} order by jobs desc, {{ identity | join(', ') }}) as {{ column }},
        {% endfor %}
        {% for column in means %}
        {{ weighted_mean(column, 'jobs') }} as {{ column }},
        {% endfor %}
        sum(jobs)::bigint as jobs,
        {{ complete_sum('if(jobs = 0, 0, wage_bill_brl)') }} as wage_bill_brl,
        {{ complete_sum('links') }}::bigint as links,
        {{ complete_sum('links_wage_bill_brl') }} as links_wage_bill_brl
    from establishments
    semi join in_several_rows using (firm, year)
    group by firm, year
),

firms as (
    select * from establishments anti join in_several_rows using (firm, year)
    union all by name
    select * from summed
),

identified_contracts as (
    select * from {{ ref('contracts') }} where firm is not null
),

credit as (
    select firm, year, {{ exact_sum('amount_brl') }} as amount_brl
    from identified_contracts
    group by all
),

first_credit as (
    select firm, min(year) as first_fne_year from credit where amount_brl > 0 group by firm
),

financed as (
    select
        firms.*,
        first_fne_year,
        case
            when credit.amount_brl is not null then credit.amount_brl
            when
                firms.year in (select year from identified_contracts)
                and firms.state in (select state from identified_contracts)
                then 0
        end as fne_brl,
        if(sector = 'industry', industry_bands, other_bands) as bands
    from firms
    cross join {{ source('raw', 'settings') }}
    left join credit on firms.firm = credit.firm and firms.year = credit.year
    left join first_credit on firms.firm = first_credit.firm
)

select
    firm,
    year,
    {{ identity | join(', ') }},
    case
        when jobs >= bands[2] then 'large'
        when jobs >= bands[1] then 'medium'
        else 'micro_small'
    end as size,
    jobs,
    wage_bill_brl,
    links,
    links_wage_bill_brl,
    wage_bill_brl * to_real as wage_bill_real_brl,
    links_wage_bill_brl * to_real as links_wage_bill_real_brl,
    {{ means | join(', ') }},
    fne_brl,
    fne_brl * to_real as fne_real_brl,
    first_fne_year
from financed
left join {{ ref('deflator') }} using (year)
