"""What the lending did to the regional economy: input-output, equilibrium and migration."""
