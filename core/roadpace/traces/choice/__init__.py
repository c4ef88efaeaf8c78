"""The rows that a user chooses: by `conditions` on their cells, and by their local days (`date_spans`).

`row_choice` holds a choice, which `ingest` applies to each file. `record` is what summaries keep of it.
"""
