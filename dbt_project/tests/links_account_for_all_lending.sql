-- Every real read is either linked to a firm or reported with its reason.
{{ config(meta={'dagster': {'ref': {'name': 'contract_links'}}}) }}

with stored as (
    select year, state, is_sum, sum(amount_brl) as amount_brl
    from {{ ref('stg_contracts') }}
    group by year, state, is_sum
    qualify is_sum = min(is_sum) over (partition by year, state)
),

reported as (
    select year, state, sum(amount_brl) as amount_brl from {{ ref('contract_links') }} group by all
)

select year, state
from stored
full join reported using (year, state)
where abs(coalesce(stored.amount_brl, 0) - coalesce(reported.amount_brl, 0)) > 1
