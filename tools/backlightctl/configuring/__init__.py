"""Helps to write a backlight.json: a first file, and a schema for editors."""
