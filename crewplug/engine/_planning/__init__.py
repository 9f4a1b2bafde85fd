"""Planning from scratch. Crew duties and engine duties are both paths in a network, chosen under rows."""
