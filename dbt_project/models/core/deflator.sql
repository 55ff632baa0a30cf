with yearly as (
    select year, avg(price_index order by month) as price_index
    from {{ source('raw', 'prices') }}
    group by year
    having count(month) in (0, 12)
),

base as (
    select yearly.price_index
    from yearly
    inner join {{ source('raw', 'settings') }} as settings on yearly.year = settings.base_year
)

select year, price_index, (select base.price_index from base) / price_index as to_real
from yearly
order by year
