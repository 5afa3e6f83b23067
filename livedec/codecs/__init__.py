"""One package and one record for each codec."""
