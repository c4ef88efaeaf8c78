"""Users' files to fixes: which column is what, and whether the result is plausible."""
