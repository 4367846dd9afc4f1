"""Models of the viscosity over temperature, pressure and composition, from a theory of dense fluids."""
