"""Values for the options that a user has left open."""
