"""What a command returns to the shell, other than 0."""

EXIT_CANNOT_PRINT = 1  # as typer and rich exit when their reader has gone
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130  # 128 + SIGINT, as shells report it
