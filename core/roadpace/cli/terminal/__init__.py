"""How answers and progress reach a person or a program."""
