"""The viscosity of one liquid against temperature and pressure."""
