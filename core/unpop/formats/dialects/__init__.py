"""The text formats, a file to each."""
