"""What the one pipeline needs to test several channels together."""
