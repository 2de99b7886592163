"""Hold the words of this process's command. It imports nothing, so that no command starts later for it."""

# Our commands fill this in. It stays empty in a user's program, whose arguments may hold secrets.
WORDS: list[str] = []
