"""What is to be designed: network, catalog and limits. No file is read here."""
