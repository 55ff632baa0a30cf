"""The general equilibrium model of Brazil's regions: its data, declaration and results."""
