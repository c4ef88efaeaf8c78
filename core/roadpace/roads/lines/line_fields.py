"""A line layer's fields, found by name and turned into OSM tags."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from roadpace.arrays import Ints, Objects
from roadpace.errors import InputError
from roadpace.roads.assembly.tag_text import as_tag_value, column_texts
from roadpace.roads.lines import line_codes
from roadpace.roads.lines.field_choice import FieldChoice
from roadpace.roads.lines.line_codes import CLOSED, DIRECTIONS, NOT_A_ROAD, word
from roadpace.roads.lines.own_layer import own_rows
from roadpace.roads.modes.speeds import parse_limit_kph
from roadpace.roads.modes.tags import HIGHWAY_CLASSES, WAY_KEYS, Directions, carriageways

# Names in order of preference, without case or punctuation.
_RANKED_FIELDS = ("frc", "funcclass", "functionalclass", "fsystem")
_SURE_CLASS_FIELDS = ("highway", "fclass", "roadclass", "roadfunction", "mtfcc", *_RANKED_FIELDS)
_CLASS_FIELDS = (*_SURE_CLASS_FIELDS, "class", "roadtype", "classification", "function", "category", "type")
_FROM_TO_FIELDS = ("dirtravel", "diroftravel", "directionoftravel")
_SURE_ONEWAY_FIELDS: tuple[str, ...] = (
    "onewaydir",
    "onewaydirection",
    "oneway",
    "isoneway",
    *_FROM_TO_FIELDS,
)
_SURE_ONEWAY_FIELDS += ("trafdir", "traveldir", "traveldirection", "trafficdirection")
_ONEWAY_FIELDS = (*_SURE_ONEWAY_FIELDS, "directionality", "direction", "dir", "flow", "sens")
_TWO_WAY_FIELDS = ("twoway", "istwoway", "bidirectional", "isbidirectional")
_IMPASSABLE_COST = 1e6  # osm2po's mark; pgRouting's own is a negative cost
_SPEED_FIELDS = tuple(
    name + unit
    for name in ("maxspeed", "speedlimit", "limit", "postedspeed", "speedlim", "spdlim", "vmax", "speed", "")
    for unit in ("", "kph", "kmh", "mph")
    if name + unit not in ("", "limit")
)
_EXPONENT = re.compile(r"\d(\.\d+)?[eE]\+?\d+")  # as a spreadsheet may write 50
_NAME_FIELDS = ("name", "streetname", "roadname", "fullname", "stname", "street", "name1", "ref")
_FLAG_VALUES = {
    "t": "yes",
    "true": "yes",
    "1": "yes",
    "y": "yes",
    "f": "no",
    "false": "no",
    "0": "no",
    "n": "no",
}
_OPPOSITE = {"yes": "no", "no": "yes"}
# Judgements, as shares of the rows.
_MOST_UNKNOWN_SHARE = 0.3  # with more values that are no class, a field was wrongly guessed to hold classes
_MOST_DOUBTFUL_SHARE = 0.01  # a few mistyped directions are counted; more mean a code that is not understood


class Attributes(NamedTuple):
    """What the fields say about each row."""

    name: Objects
    kind: Ints  # position in kinds
    kinds: list[Directions]
    notes: list[str]


def read_attributes(table: pd.DataFrame, fields: FieldChoice, source: str, country: str = "") -> Attributes:
    """Return each row's name and carriageways, by the same rules as for OpenStreetMap's tags."""
    reader = _Reader(_with_other_tags(table), source)
    tags = pd.DataFrame(reader.osm_tags(), index=range(len(table)))
    tags["highway"], is_osm = reader.road_class(fields.class_field)
    tags["oneway"] = reader.oneway(fields.oneway_field, "" if is_osm else "no")
    tags["maxspeed"] = reader.speed(fields.speed_field, country)
    if not is_osm:  # nothing tells good tracks from bad, so keep all
        tags["tracktype"] = "grade1"
    if (own := own_rows(table)).any():
        tags.loc[own, "oneway"] = "yes"
        tags.loc[column_texts(table, "road_class") == "ferry", "highway"] = "ferry"
        is_open, ends_only = reader.flag("opentocars"), reader.flag("endsonly") == "yes"
        tags["motorcar"] = is_open.mask(ends_only, is_open.map({"no": "private"}).fillna("destination"))
        tags["motorcar:conditional"] = column_texts(table, "timed_access")
        crossing_s = pd.to_numeric(column_texts(table, "crossing_s"), errors="coerce")
        tags["duration"] = (crossing_s / 60).map("{:.9f}".format)
    tags.loc[tags["oneway"] == CLOSED, ["oneway", "motorcar"]] = "no"

    kind, distinct = pd.MultiIndex.from_frame(tags.fillna("")).factorize()
    kinds = [carriageways({k: v for k, v in zip(tags.columns, row, strict=True) if v}) for row in distinct]
    name_column, _ = reader.choose(fields.name_field, _NAME_FIELDS, "name")
    name = column_texts(reader.table, name_column).to_numpy(dtype=object)
    used = ", ".join(f"{role} from '{column}'" for role, column in reader.used.items())
    summary = (
        f"Fields: {used}."
        if used
        else "No field gives a class, a direction or a speed: all roads are two-way."
    )
    return Attributes(name, kind, kinds, reader.notes if own.all() else [summary, *reader.notes])


def _plain(name: object) -> str:
    return re.sub(r"[^a-z0-9]", "", str(name).lower())


def _is_called(column: object, name: str) -> bool:
    cut_short = len(str(column)) == 10  # as a shapefile does to SPEED_LIMIT
    return _plain(column) == name or (
        cut_short and len(_plain(column)) > 7 and name.startswith(_plain(column))
    )


def _with_other_tags(table: pd.DataFrame) -> pd.DataFrame:
    """Unpack the field in which GDAL keeps most tags when it converts OpenStreetMap data."""
    if "other_tags" not in table:
        return table
    pairs = [dict(re.findall(r'"([^"]+)"=>"([^"]*)"', as_tag_value(text))) for text in table["other_tags"]]
    keys = set(WAY_KEYS).intersection(key for tags in pairs for key in tags).difference(table.columns)
    return table.assign(**{key: [tags.get(key) for tags in pairs] for key in keys})


def _some(values: Collection[object]) -> str:
    return ", ".join(f"'{str(value)[:40]}'" for value in list(values)[:12]) + (
        ", ..." if len(values) > 12 else ""
    )


@dataclass
class _Reader:
    table: pd.DataFrame
    source: str
    used: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def find(self, names: Collection[str]) -> str | None:
        """Return the best-named field that is not empty."""
        columns = (column for name in names for column in self.table.columns if _is_called(column, name))
        return next((column for column in columns if self.table[column].notna().any()), None)

    def choose(self, given: str | None, names: Collection[str], role: str) -> tuple[str | None, str]:
        """Return the field for a role, and the codes that the user wrote after its name."""
        column, codes = (self.find(names) if given is None else None), ""
        if given:
            known = {str(each).lower(): each for each in self.table.columns}
            name, _, codes = (given, "", "") if given.lower() in known else given.rpartition(":")
            column = known.get(name.lower())
            if column is None:
                raise InputError(
                    f"{self.source} has no field '{name or given}' (--{role}-field, {role}_field in Python). "
                    f"Its fields are: {_some(self.table.columns) or 'none'}."
                )
        if column is not None:
            self.used[role] = column
        return column, codes

    def flag(self, name: str) -> pd.Series:
        return column_texts(self.table, self.find([name])).map(
            lambda text: _FLAG_VALUES.get(text.lower(), text)
        )

    def osm_tags(self) -> dict[str, pd.Series]:
        tags = {
            key: column_texts(self.table, column) for key in WAY_KEYS if (column := self.find([_plain(key)]))
        }
        for key in [key for key in tags if key.endswith(":conditional")]:
            # A shapefile's `motor_vehi` may stand for either key, and only its values tell which.
            tags[key] = tags[key].where(tags[key].str.contains("@"), "")
        tags["tunnel"], tags["bridge"] = self.flag("tunnel"), self.flag("bridge")
        if self.find(["roundabout"]):
            tags["junction"] = self.flag("roundabout").map({"yes": "roundabout"})
        return tags

    def road_class(self, given: str | None) -> tuple[pd.Series, bool]:
        """Return each row's `highway` value, and whether the field is OpenStreetMap's own."""
        column, codes = self.choose(given, _CLASS_FIELDS, "class")
        texts = column_texts(self.table, column)
        values = Counter(texts[texts != ""])
        table = line_codes.class_table(values, ranked=_plain(column) in _RANKED_FIELDS)
        table |= self._codes(codes, values, {name: name for name in (*HIGHWAY_CLASSES, NOT_A_ROAD)}, "class")
        unknown = [value for value in values if value not in table]
        is_guess = not given and _plain(column) not in _SURE_CLASS_FIELDS
        if is_guess and sum(values[value] for value in unknown) > _MOST_UNKNOWN_SHARE * values.total():
            table, unknown = {}, list(values)  # such as the Street, Avenue and Trail of addresses
            del self.used["class"]
        if unknown:
            self.notes.append(
                f"Roads whose '{column}' is {_some(unknown)} have the class 'unknown'. To give them one, use "
                f'--class-field "{column}:{unknown[0][:40]}=primary,...".'
            )
        is_osm = _plain(column) == "highway"
        holds_other_lines = is_osm and any(
            key in self.table for key in ("osmid", "other_tags", "waterway", "railway")
        )
        table[""] = NOT_A_ROAD if holds_other_lines else "unknown"
        return texts.map(lambda value: table.get(value, "unknown")), is_osm

    def oneway(self, given: str | None, default: str) -> pd.Series:
        """Return each row's `oneway` value, or CLOSED."""
        if given is None and (by_cost := self._oneway_by_cost()) is not None:
            return by_cost
        column, codes = self.choose(given, (*_ONEWAY_FIELDS, *_TWO_WAY_FIELDS), "oneway")
        texts = column_texts(self.table, column)
        values = Counter(texts[texts != ""])
        from_to = _plain(column) in _FROM_TO_FIELDS or "fclass" in self.table
        table = line_codes.direction_table(values, from_to=from_to, has_blanks=values.total() < len(texts))
        if _plain(column) in _TWO_WAY_FIELDS:
            flags = {value: _FLAG_VALUES.get(value.lower(), value.lower()) for value in values}
            table = {value: _OPPOSITE[flag] for value, flag in flags.items() if flag in _OPPOSITE}
        table |= self._codes(codes, values, DIRECTIONS, "oneway")
        unknown = [value for value in values if value not in table]
        doubtful = sum(values[value] for value in unknown)
        cure = f'--oneway-field "{column}:CODE=forward,CODE=backward,CODE=both" (oneway_field in Python)'
        if doubtful > _MOST_DOUBTFUL_SHARE * len(texts) or any(value.isdecimal() for value in unknown):
            if given or _plain(column) in _SURE_ONEWAY_FIELDS:
                raise InputError(
                    f"The field '{column}' of {self.source} has values that could mean either direction: "
                    f'{_some(unknown)}. Say what they mean with {cure}, or ignore it with --oneway-field "".'
                )
            table = {}
            del self.used["oneway"]
            self.notes.append(
                f"The field '{column}' ({_some(values)}) is not read. If it gives one-ways, use {cure}."
            )
        elif doubtful:
            self.notes.append(f"Lines whose '{column}' is not understood ({_some(unknown)}): {doubtful:,}.")
        return texts.map(lambda value: table.get(value, default))

    def _oneway_by_cost(self) -> pd.Series | None:
        """Return the directions of a pgRouting table, if its costs bar any."""
        columns = self.find(["cost"]), self.find(["reversecost"])
        if columns[0] is None or columns[1] is None:
            return None
        costs = (pd.to_numeric(self.table[column], errors="coerce") for column in columns)
        along, against = ((cost < 0) | (cost >= _IMPASSABLE_COST) for cost in costs)
        barred = 2 * along.fillna(False).astype(int) + against.fillna(False).astype(int)
        if not barred.any():
            return None
        self.used["oneway"] = columns[1]
        return barred.map({0: "no", 1: "yes", 2: "-1", 3: CLOSED})

    def speed(self, given: str | None, country: str) -> pd.Series:
        """Return each row's `maxspeed` value."""
        column, unit = self.choose(given, _SPEED_FIELDS, "speed")
        if unit.lower() not in ("", "mph", "kph", "kmh", "km/h"):
            raise InputError(
                f"The unit in --speed-field (speed_field in Python) must be kph or mph, not '{unit}'."
            )
        texts = column_texts(self.table, column)
        texts = texts.map(lambda text: f"{float(text):g}" if _EXPONENT.fullmatch(text) else text)
        values = Counter(texts[texts != ""])
        unit = unit.lower() or next((each for each in ("mph", "kph", "kmh") if each in _plain(column)), "")
        unit = unit or self._bare_unit(column, values, country)
        texts = texts.map(lambda text: f"{text} mph" if unit == "mph" and text[-1:].isdecimal() else text)
        if unread := sum(count for value, count in values.items() if parse_limit_kph(value) is None):
            self.notes.append(
                f"Lines whose '{column}' gives no usable speed: {unread:,}. Their class's is used."
            )
        return texts

    def _bare_unit(self, column: str | None, values: Counter[str], country: str) -> str:
        """Return the unit of speeds that state none, and say so wherever it could be mph."""
        if line_codes.looks_like_mph(values):
            self.notes.append(f"Speeds in '{column}' look like mph. If not, use --speed-field {column}:kph.")
            return "mph"
        bare = {
            float(value): count
            for value, count in values.items()
            if re.fullmatch(r"[1-9]\d{0,2}(\.\d+)?", value)
        }
        if country not in line_codes.MPH_COUNTRIES or not bare:
            return "kph"
        # OpenStreetMap writes mph out, and its bare numbers are km/h in every country.
        is_osm = _plain(column) == "maxspeed" and any(
            key in self.table for key in ("osm_id", "osmid", "fclass")
        )
        if is_osm or line_codes.looks_like_kph(bare):
            self.notes.append(
                f"Bare speeds in '{column}' are read as km/h, though signs in {country} show mph. If they "
                f"are mph, use --speed-field {column}:mph."
            )
            return "kph"
        self.notes.append(
            f"Bare speeds in '{column}' are read as mph, as on the signs in {country}. If they are km/h, use "
            f"--speed-field {column}:kph."
        )
        return "mph"

    def _codes(self, codes: str, values: Counter[str], meanings: dict[str, str], role: str) -> dict[str, str]:
        """Return the translation that `1=forward,2=backward` gives for these values."""
        table = {}
        for pair in filter(None, codes.split(",")):
            code, _, meaning = pair.rpartition("=")
            if word(meaning) not in meanings or not code:
                raise InputError(
                    f"'{pair}' in --{role}-field ({role}_field in Python) must be CODE=MEANING, "
                    f"where the meaning is one of: {', '.join(meanings)}."
                )
            table[word(code)] = meanings[word(meaning)]
        return {value: table[word(value)] for value in values if word(value) in table}
