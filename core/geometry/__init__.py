"""Lengths, nearest places and shared trenches, on the globe and on a plane. It reads no file."""
