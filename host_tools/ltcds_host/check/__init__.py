"""Whether a network works, before anyone leaves the field."""
