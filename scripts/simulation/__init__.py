"""Simulated labs with a known truth, to measure how often the published intervals cover it.

Only `scoring` imports the package. The liquids, instruments, files and true values share no code with it.
"""
