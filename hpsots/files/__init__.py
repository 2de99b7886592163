"""Reading users' models, price lists and problem files, and writing what is exported."""
