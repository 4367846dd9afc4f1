"""A mixture against its pure liquids: end points, deviations and Redlich–Kister polynomials."""
