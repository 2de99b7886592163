"""The researcher's page: runs compared by cost and effort, with its tables and figures as files."""
