"""Write the works other than pipe sizes into a model, and find them in one."""
