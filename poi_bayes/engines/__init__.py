"""The exact engine and the PyMC engine, which check each other."""
