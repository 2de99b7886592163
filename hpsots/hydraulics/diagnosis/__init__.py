"""The verdict on one design, and what an engineer should be told of it."""
