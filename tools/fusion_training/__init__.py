"""The parts of tools/train_fusion.py."""
