"""A file's bytes, to raw cells. No format decides what a column or a value means.

To add a format:

1. Write a function from a `Source` (bytes) or a `Text` to a `RawTable`. `chunks_of_rows` gathers rows of
   text; `nmea` is a short example. Set `roles`, `crs` and `zone` where the format defines them.
   The format of one device or service goes in `tracking`.
2. In `detect`, call it when the file's first bytes fit, and name it in the message for unknown formats.
3. Add it to the table in docs/traces.md, with a test in tests/tables/formats.
"""
