"""What is derived from solutions of polymers, salts and other solutes."""
