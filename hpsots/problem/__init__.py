"""What is to be designed: network, catalog and limits, and the reading and writing of their files."""
