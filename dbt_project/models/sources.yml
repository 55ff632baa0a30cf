version: 2

# Views on the Parquet files, made by the pipeline before dbt runs. docs/data-dictionary.md
# describes their columns.
sources:
  - name: raw
    schema: raw
    tables:
      - name: contracts
      - name: rais
      - name: rais_municipal
      - name: municipal
      - name: territory
      - name: prices
      - name: settings
        description: One row, with the keys of fne.toml that the panels depend on.
      - name: state_codes
        description: IBGE's two-digit code of each state.
