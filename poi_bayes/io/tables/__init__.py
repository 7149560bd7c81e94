"""Data files and DataFrames, from bytes to checked observations."""
