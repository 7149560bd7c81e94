"""The PyMC engine. Only `plan` can be imported without loading PyMC."""
