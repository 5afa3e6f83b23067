"""The one loop that joins a source to decoders, with its commands and events."""
