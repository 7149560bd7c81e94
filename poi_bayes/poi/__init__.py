"""The POI estimate, and the gains that the papers claim for it."""
