"""Public statistics from IBGE and IPEADATA into the inbox. Nothing else uses the network."""
