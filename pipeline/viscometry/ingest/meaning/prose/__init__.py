"""What a line of text says: in its keys and values, as a title, or by the states that it mentions."""
