"""A model to its file and back. `entries` pins every name that is saved."""
