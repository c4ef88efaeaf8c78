"""Paths, folders and archives, to bytes and text."""
