"""What a cell holds: text, a number or a date."""
