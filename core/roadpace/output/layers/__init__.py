"""Each kind of result as a styled layer."""
