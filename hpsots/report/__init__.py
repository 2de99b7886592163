"""The store in; pages, and the files that go with them, out."""
