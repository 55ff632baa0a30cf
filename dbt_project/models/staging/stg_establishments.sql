select
    rais.* exclude (establishment, root),
    if(settings.firm = 'root', rais.root, rais.establishment) as firm
from {{ source('raw', 'rais') }} as rais
cross join {{ source('raw', 'settings') }} as settings
