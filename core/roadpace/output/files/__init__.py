"""Files that appear whole or not at all, also when two runs write at once."""
