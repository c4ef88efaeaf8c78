"""What people call the columns of a table of fixes."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# For each role, best first. Names are compared without case, accents, punctuation and units.
_NAMES = {
    "lon": "longitude lon lng long longitud longitudine laengengrad langengrad lange laenge geolange "
    "lengtegraad lengte dlugosc boylam pituusaste долгота 经度 經度 経度 경도 lo",
    "lat": "latitude lat latitud latitudine lattitude breitengrad breite geobreite breedtegraad breedte "
    "szerokosc enlem leveysaste широта 纬度 緯度 위도 la",
    "x": "x easting east eastings rechtswert utmx utme utmeasting xutm",
    "y": "y northing north northings hochwert utmy utmn utmnorthing yutm",
    "point": "geometry geom thegeom wkt wkb wkbgeometry shape point latlon latlng latlong lonlat lnglat "
    "coordinates coordinate coords position location geopoint",
    "time": "fixtime devicetime timestamp datetime dateandtime time recordedat recordedattime eventtime "
    "epoch unixtime unixtimestamp unix ts t dt when tstamp tst isotst timesteptime utc "
    "zeitstempel zeitpunkt datumzeit datumuhrzeit "
    "zeit uhrzeit horodatage dateheure heure fechahora fechayhora datahora dataora hora ora tijdstip tijd "
    "aika tid czas cas saat время датавремя 时间 時間 日時 時刻 시간",
    "date": "date datum fecha data day dia pvm tarih дата 日期 日付 날짜",
    "trip": "trip trajectory traj trace track journey ride tour drive order run session fahrt trajet "
    "viaje viagem viaggio rit поездка 订单",
    "vehicle": "vehicle veh taxi cab car bus truck van device tracker unit asset imei vin plate licenseplate "
    "licenceplate numberplate registration rego probe driver user fahrzeug kennzeichen vehicule "
    "immatriculation vehiculo veiculo matricula placa veicolo targa voertuig kenteken ajoneuvo pojazd "
    "автомобиль 车辆 车牌 车牌号 車両",
}
_RANKS = {
    role: {
        "".join(char for char in unicodedata.normalize("NFKD", name) if char.isalnum()): rank
        for rank, name in enumerate(names.split())
    }
    for role, names in _NAMES.items()
}
_ID_WORDS = (
    "identifier",
    "uuid",
    "guid",
    "uid",
    "fid",
    "id",
    "number",
    "numero",
    "nummer",
    "num",
    "no",
    "nr",
    "ref",
    "key",
    "code",
    "name",
    "label",
)
_NOISE = re.compile(
    r"gps|gnss|wgs|84|4326|dd|deg|degrees?|decimal|rad|radians|e|\d|m|meters|metres|ft|coord|coordinate|pos|"
    r"utc|gmt|local|iso|8601|s|ms|us|ns|sec|secs|seconds|millis|milliseconds|n|w|de|du|do|del"
)
# "pickup_time" and "destination_lat" describe a whole trip, or a stop, and not the fix.
_NOT_THE_FIX = re.compile(
    r"start|end|begin|first|last|min|max|pickup|dropoff|origin|orig|dest|destination|stop|arrival|departure|"
    r"scheduled|planned|zone|offset|error|err|accuracy|acc|accel|acceleration|gyro|speed|velocity|delta|diff|"
    r"duration|travel|idle|prev|previous|next|matched|snapped"
)
_OF_THE_SERVER = re.compile(
    r"server|srv|receive|received|receipt|reception|recv|rx|insert|inserted|created|updated|upload|uploaded|"
    r"ingest|ingested|ingestion|import|imported|feed|header|poll|polled|fetch|fetched|retrieved|processed|"
    r"stored|db|sent|send"
)
# Words for the clock that dates a fix: the satellites' own, and then that of the device on board.
_OF_THE_RECEIVER = (
    re.compile(r"gps|gnss|fix|satellite|sat|position|pos|location|loc"),
    re.compile(
        r"tracker|device|dev|receiver|vehicle|veh|unit|terminal|logger|sensor|recorded|measured|captured"
    ),
)
_START = re.compile(r"start|started|begin|departure|depart|departed|pickup|first")
_END = re.compile(r"end|ended|finish|finished|arrival|arrived|dropoff|last|stop")
_LINES = re.compile(
    r"polyline|line(string)?|wkt|wkb|(the)?geom(etry)?|traj(ectory)?|path|coord(inate)?s|points|positions|latlngs"
    r"|latlons|lonlats"
)
LOOSE = 100  # ranks from here on are for names that merely contain a known word


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """Return a name's words in lower case, without accents and what stands in brackets."""
    name = re.sub(r"(?<=.)(\([^)]*\)|\[[^]]*\])", " ", name[:200])
    name = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return tuple(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


@lru_cache(maxsize=4096)
def rank(name: str, role: str) -> int | None:
    """Return how well a name fits a role: 0 is best, and None is not at all."""
    known, words = _RANKS[role], words_of(name)
    if role in ("trip", "vehicle"):
        return _id_rank(words, known)
    telling = [word for word in words if not _NOISE.fullmatch(word)]
    joined = "".join(words)
    for form in (
        joined,
        "".join(telling),
        re.sub(r"^(gps|utc|local)|(utc|local|ms|deg|e[567])$", "", joined),
    ):
        if form in known:
            return known[form]
    if any(_NOT_THE_FIX.fullmatch(word) for word in words):
        return None
    return _loose_rank(role, telling)


def _loose_rank(role: str, words: list[str]) -> int | None:
    known = _RANKS[role]
    ranks = [known[word] for word in words if word in known and (len(word) > 2 or role in ("x", "y"))]
    if (
        role == "time"
        and not ranks
        and words
        and (words[-1] == "at" or words[-1].endswith(("time", "stamp")))
    ):
        ranks = [len(known)]
    if not ranks:
        return None
    return LOOSE + min(ranks) + LOOSE * any(_OF_THE_SERVER.fullmatch(word) for word in words)


def _id_rank(words: tuple[str, ...], known: dict[str, int]) -> int | None:
    joined = "".join(word for word in words if word not in ("de", "du", "do", "da", "del", "of"))
    if joined == "order":  # alone, it is a fix's place in its trip
        return None
    for place, marker in enumerate(("id", "", *_ID_WORDS)):
        for stem in (joined.removesuffix(marker), joined.removeprefix(marker)):
            if stem in known and len(stem) + len(marker) == len(joined):
                return known[stem] + LOOSE * (place > 1) + place
    if len(words) > 2 and words[-1] in _ID_WORDS and words[-2] in known:  # "position.vehicle.id"
        return 2 * LOOSE + known[words[-2]]
    return None


def ranked(names: Iterable[str], role: str) -> list[tuple[int, str]]:
    """Return the names that fit a role, best first, with their ranks."""
    fitting = [(fit, name) for name in names if (fit := rank(name, role)) is not None]
    return sorted(fitting, key=lambda pair: pair[0])


def clock_rank(name: str) -> int:
    """Return whose clock a name shows: 0 the satellites', 1 the device's, 2 nobody's, 3 a server's."""
    words = words_of(re.sub(r"(?i)time|stamp|date|[()\[\]]", " ", name))
    if any(_OF_THE_SERVER.fullmatch(word) or _NOT_THE_FIX.fullmatch(word) for word in words):
        return 3
    return next((at for at, own in enumerate(_OF_THE_RECEIVER) if any(map(own.fullmatch, words))), 2)


def start_rank(name: str) -> int | None:
    """Return 0 for a column that is named as a trip's start, None for one named as its end, and else 1."""
    words = words_of(re.sub(r"(?i)time|stamp|date", " ", name))
    return 0 if any(map(_START.fullmatch, words)) else None if any(map(_END.fullmatch, words)) else 1


def names_a_position(names: list[str]) -> bool:
    """Return whether a row of cells looks like the header of a table of fixes."""
    cells = [name for name in names if len(name) < 60]

    def fit(role: str) -> set[str]:
        return {name for name in cells if rank(name, role) is not None}

    pairs = (("lon", "lat"), ("x", "y"), ("point", "time"))
    if any(fit(one) and fit(other) and len(fit(one) | fit(other)) > 1 for one, other in pairs):
        return True
    lines = {name for name in cells if _LINES.fullmatch("".join(words_of(name)))}
    owners = fit("time") | fit("trip") | fit("vehicle") | {name for name in cells if name.lower() == "id"}
    return bool(lines and owners - lines)  # a row for each trip
