"""How far an overall effect can be trusted: the diagnostics, and the rules that grade by them."""
