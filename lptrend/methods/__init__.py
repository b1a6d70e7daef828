"""The trend methods, one in each file, each with the recipe that makes it from a user's arguments."""
