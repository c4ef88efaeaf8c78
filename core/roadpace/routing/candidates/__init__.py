"""The few routes that are worth scoring exactly."""
