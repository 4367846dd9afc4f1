"""A person's answers about a run file: the form, what is remembered of earlier files, and saving them."""
