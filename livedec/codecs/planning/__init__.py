"""What the planners of all codecs share: from access units to plans for the decoder."""
