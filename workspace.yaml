load_from:
  - python_module:
      module_name: fne_platform.definitions
      location_name: fne
