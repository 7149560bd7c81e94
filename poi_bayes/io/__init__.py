"""Scenario files, data tables and saved results."""
