"""Instances, matchings and results, and their validation. Needs only NumPy."""
