"""What a round may see, and what it must answer."""
