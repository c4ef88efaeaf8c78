"""The user's choice of a line layer's fields."""

from typing import NamedTuple


class FieldChoice(NamedTuple):
    """Each is `FIELD` or `FIELD:codes`. None means "find it by its name", and "" means "read none"."""

    class_field: str | None = None
    oneway_field: str | None = None
    speed_field: str | None = None
    name_field: str | None = None
