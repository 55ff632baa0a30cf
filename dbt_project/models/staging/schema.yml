version: 2

models:
  - name: stg_contracts
    description: Lending, with the borrower as the project defines a firm.
    columns:
      - name: firm
        data_type: VARCHAR
        description: Keyed hash of the CNPJ or its root. Other columns are those of raw.contracts.
  - name: stg_establishments
    description: RAIS establishments, each with the firm that it belongs to.
    columns:
      - name: firm
        data_type: VARCHAR
        description: Keyed hash of the CNPJ or its root. Other columns are those of raw.rais.
  - name: stg_municipal_jobs
    description: Jobs by municipality and year, from public RAIS where there is any, else from firms.
    columns:
      - { name: municipality, data_type: BIGINT, description: IBGE's 7-digit code. }
      - { name: year, data_type: BIGINT, description: Calendar year. }
      - { name: jobs_source, data_type: VARCHAR, description: "`public` or `firms`." }
      - { name: jobs, data_type: BIGINT, description: Links active on 31 December. }
      - { name: wage_bill_brl, data_type: DOUBLE, description: Their monthly pay. }
      - { name: net_jobs, data_type: BIGINT, description: Change since the year before. }
