"""The experiments of the five papers, for tools/reproduce_papers.py."""
