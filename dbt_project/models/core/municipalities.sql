with mentioned as (
    select municipality from {{ source('raw', 'territory') }}
    union
    select municipality from {{ source('raw', 'municipal') }}
    union
    select municipality from {{ source('raw', 'rais') }}
    union
    select municipality from {{ source('raw', 'rais_municipal') }}
    union
    select municipality from {{ source('raw', 'contracts') }} where municipality is not null
),

attributes as (
    select
        municipality,
        min(value) filter (attribute = 'name') as name,
        min(value) filter (attribute = 'immediate_region')::bigint as immediate_region,
        min(value) filter (attribute = 'immediate_region_name') as immediate_region_name,
        min(value) filter (attribute = 'typology') as typology,
        bool_or(attribute = 'sudene' and value = '1') as listed_in_sudene,
        min(try_cast(replace(attribute, 'semiarid_', '') as bigint))
            filter (value = '1') as semiarid_since
    from {{ source('raw', 'territory') }}
    group by municipality
)

select
    municipality,
    states.state,
    name,
    immediate_region,
    immediate_region_name,
    typology,
    if(bool_or(listed_in_sudene) over (), coalesce(listed_in_sudene, false), null) as sudene,
    semiarid_since
from mentioned
left join attributes using (municipality)
left join {{ source('raw', 'state_codes') }} as states on states.code = municipality // 100000
order by municipality
