"""Hold the workbench's work: a folder, a problem that is being set up, its runs, and the design that is shown."""
