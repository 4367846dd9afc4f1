"""What is derived for oils: results, the viscosity index and specifications."""
