"""Private: rows of `changes` from other things that users have. They are stored and checked as usual."""
