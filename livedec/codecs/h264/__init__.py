"""What is particular to H.264."""
