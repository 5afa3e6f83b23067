"""What is particular to HEVC."""
