"""Reading a stored day: its book, its frames and the close's reports."""
