name: fne
profile: fne

flags:
  send_anonymous_usage_stats: false
  use_colors: false

models:
  fne:
    staging:
      +schema: staging
      +materialized: view
    core:
      +schema: core
      +materialized: table
