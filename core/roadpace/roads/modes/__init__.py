"""What tags mean for a vehicle: where it may drive, and how fast."""
