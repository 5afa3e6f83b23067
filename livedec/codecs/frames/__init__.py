"""What codecs share whose smallest decodable unit is a whole frame."""
