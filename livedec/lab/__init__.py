"""Sender, loss models, metrics and reports. The live path never imports this. Private."""
