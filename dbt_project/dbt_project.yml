name: fne
profile: fne

flags:
  send_anonymous_usage_stats: false
  use_colors: false
  # A test that joins two models waits until both are there.
  indirect_selection: buildable

models:
  fne:
    staging:
      +schema: staging
      +materialized: view
    core:
      +schema: core
      +materialized: table
