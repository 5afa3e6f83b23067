"""What `livedec.__all__` exports."""
