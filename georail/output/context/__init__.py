"""What tells the reader of a map where the railway is: coasts, borders, towns and the user's own layers."""
