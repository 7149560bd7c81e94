"""The numbers that the commands report. There is no prose here."""
