"""What is particular to MPEG-2 video."""
