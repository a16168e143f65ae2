"""Answers for people to read: in words, and as a page that a committee can print.

Nothing is imported here, so that a caller who wants only the words loads no template engine.
"""
