fne:
  target: build
  outputs:
    build:
      type: duckdb
      path: "{{ env_var('FNE_BUILD_DATABASE', '../data/store/build.duckdb') }}"
      threads: 1
      settings:
        memory_limit: 3GB
        autoinstall_known_extensions: false
