"""The figures that the source papers print, and their check."""
