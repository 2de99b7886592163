"""Serve the workbench to a browser on this computer. All that it does is done in `hpsots.app.workbench`."""
