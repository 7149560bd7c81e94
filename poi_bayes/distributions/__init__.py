"""Probability laws of the parameter, as the exact engine computes with them."""
