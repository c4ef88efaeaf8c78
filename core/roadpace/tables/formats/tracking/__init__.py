"""Formats that one device or service defines, and that fix what each of their values means."""
