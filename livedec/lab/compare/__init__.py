"""Score methods across videos, loss rates and seeds."""
