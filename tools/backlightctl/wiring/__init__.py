"""A configuration's wiring diagram: `diagram` works out what is joined to what, and `drawing` draws it."""
