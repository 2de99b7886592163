"""From the settings of a problem, as flags, arguments or a problem file give them, to a Problem. Start at build.py."""
