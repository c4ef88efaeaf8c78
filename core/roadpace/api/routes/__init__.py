"""A model's routing methods, what they take and what they give back."""
