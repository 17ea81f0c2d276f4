"""How much each factor of a study moves the objective value and the shortfall."""
