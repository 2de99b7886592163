"""From a Hydra command line and config files to plain configs."""
