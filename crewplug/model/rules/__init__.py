"""The rulebook: the rules as users set them, and what they come to for one duty."""
