"""The parts of a fitted model: expected times, their uncertainty, and the law of one trip."""
