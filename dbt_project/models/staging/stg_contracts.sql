select
    contracts.* exclude (establishment, root),
    if(settings.firm = 'root', contracts.root, contracts.establishment) as firm
from {{ source('raw', 'contracts') }} as contracts
cross join {{ source('raw', 'settings') }} as settings
