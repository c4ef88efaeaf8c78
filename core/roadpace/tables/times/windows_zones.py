"""Time zones as Windows names them: "W. Europe Standard Time", or "(UTC+01:00) Amsterdam, Berlin"."""

import re
from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from roadpace.clock.zones import offset_s

# Windows' ids without "Standard Time", from the Unicode CLDR's windowsZones, as in ICU 72.
_IDS = """
afghanistan=Asia/Kabul; alaskan=America/Anchorage; aleutian=America/Adak; altai=Asia/Barnaul;
arab=Asia/Riyadh; arabian=Asia/Dubai; arabic=Asia/Baghdad; argentina=America/Buenos_Aires;
astrakhan=Europe/Astrakhan; atlantic=America/Halifax; aus central=Australia/Darwin;
aus central w.=Australia/Eucla; aus eastern=Australia/Sydney; azerbaijan=Asia/Baku; azores=Atlantic/Azores;
bahia=America/Bahia; bangladesh=Asia/Dhaka; belarus=Europe/Minsk; bougainville=Pacific/Bougainville;
canada central=America/Regina; cape verde=Atlantic/Cape_Verde; caucasus=Asia/Yerevan;
cen. australia=Australia/Adelaide; central=America/Chicago; central (mexico)=America/Mexico_City;
central america=America/Guatemala; central asia=Asia/Almaty; central brazilian=America/Cuiaba;
central europe=Europe/Budapest; central european=Europe/Warsaw; central pacific=Pacific/Guadalcanal;
chatham islands=Pacific/Chatham; china=Asia/Shanghai; cuba=America/Havana; dateline=Etc/GMT+12;
e. africa=Africa/Nairobi; e. australia=Australia/Brisbane; e. europe=Europe/Chisinau;
e. south america=America/Sao_Paulo; easter island=Pacific/Easter; eastern=America/New_York;
eastern (mexico)=America/Cancun; egypt=Africa/Cairo; ekaterinburg=Asia/Yekaterinburg; fiji=Pacific/Fiji;
fle=Europe/Kiev; georgian=Asia/Tbilisi; gmt=Europe/London; greenland=America/Godthab;
greenwich=Atlantic/Reykjavik; gtb=Europe/Bucharest; haiti=America/Port-au-Prince; hawaiian=Pacific/Honolulu;
india=Asia/Calcutta; iran=Asia/Tehran; israel=Asia/Jerusalem; jordan=Asia/Amman;
kaliningrad=Europe/Kaliningrad; korea=Asia/Seoul; libya=Africa/Tripoli; line islands=Pacific/Kiritimati;
lord howe=Australia/Lord_Howe; magadan=Asia/Magadan; magallanes=America/Punta_Arenas;
marquesas=Pacific/Marquesas; mauritius=Indian/Mauritius; middle east=Asia/Beirut;
montevideo=America/Montevideo; morocco=Africa/Casablanca; mountain=America/Denver;
mountain (mexico)=America/Chihuahua; myanmar=Asia/Rangoon; n. central asia=Asia/Novosibirsk;
namibia=Africa/Windhoek; nepal=Asia/Katmandu; new zealand=Pacific/Auckland; newfoundland=America/St_Johns;
norfolk=Pacific/Norfolk; north asia=Asia/Krasnoyarsk; north asia east=Asia/Irkutsk;
north korea=Asia/Pyongyang; omsk=Asia/Omsk; pacific=America/Los_Angeles; pacific (mexico)=America/Tijuana;
pacific sa=America/Santiago; pakistan=Asia/Karachi; paraguay=America/Asuncion; qyzylorda=Asia/Qyzylorda;
romance=Europe/Paris; russia time zone 10=Asia/Srednekolymsk; russia time zone 11=Asia/Kamchatka;
russia time zone 3=Europe/Samara; russian=Europe/Moscow; sa eastern=America/Cayenne;
sa pacific=America/Bogota; sa western=America/La_Paz; saint pierre=America/Miquelon; sakhalin=Asia/Sakhalin;
samoa=Pacific/Apia; sao tome=Africa/Sao_Tome; saratov=Europe/Saratov; se asia=Asia/Bangkok;
singapore=Asia/Singapore; south africa=Africa/Johannesburg; south sudan=Africa/Juba; sri lanka=Asia/Colombo;
sudan=Africa/Khartoum; syria=Asia/Damascus; taipei=Asia/Taipei; tasmania=Australia/Hobart;
tocantins=America/Araguaina; tokyo=Asia/Tokyo; tomsk=Asia/Tomsk; tonga=Pacific/Tongatapu;
transbaikal=Asia/Chita; turkey=Europe/Istanbul; turks and caicos=America/Grand_Turk;
ulaanbaatar=Asia/Ulaanbaatar; us eastern=America/Indianapolis; us mountain=America/Phoenix;
venezuela=America/Caracas; vladivostok=Asia/Vladivostok; volgograd=Europe/Volgograd;
w. australia=Australia/Perth; w. central africa=Africa/Lagos; w. europe=Europe/Berlin;
w. mongolia=Asia/Hovd; west asia=Asia/Tashkent; west bank=Asia/Hebron; west pacific=Pacific/Port_Moresby;
yakutsk=Asia/Yakutsk; yukon=America/Whitehorse
"""
_OTHER_PLACES = {"brasilia": "America/Sao_Paulo", "west central africa": "Africa/Lagos"}  # in labels
_LABEL = re.compile(r"\((?:utc|gmt) ?([-+][\d:]+)?\)\s*(.*)")
_SEASON = re.compile(r"( standard| daylight| summer)? time\b| \(us (&|and) canada\)")


def windows_zone(text: str) -> str | None:
    """Return what `zone_named` takes. A label's offset is that of winter, so its places decide."""
    text = text.lower()
    label = _LABEL.fullmatch(text)
    if not label:
        return _ids().get(_SEASON.sub("", text)) if _SEASON.search(text) else None
    offset, places = label[1] or "+00:00", _SEASON.sub("", label[2])
    if not places or places.startswith("coordinated universal"):
        return None if offset_s(offset) is None else offset
    names = (places, *re.split(r"\s*[,/()]\s*", places.replace("_", " ")))
    zones = (known[name] for name in names for known in (_ids(), _cities()) if name in known)
    return next((zone for zone in zones if offset_s(offset) in winter_offsets_s(zone)), None)


def winter_offsets_s(zone: str) -> set[float]:
    """Return the offsets of two winters, since a label may be older than a change of the law."""
    starts = [[datetime(year, month, 1, tzinfo=ZoneInfo(zone)) for month in (1, 7)] for year in (2015, 2025)]
    return {min(offset_s(f"{start:%z}") or 0.0 for start in year) for year in starts}


@cache
def _ids() -> dict[str, str]:
    return dict(re.findall(r"(\w[^=;\n]*)=([^;\n]+)", _IDS))


@cache
def _cities() -> dict[str, str]:
    zones = sorted(available_timezones())
    return {zone.rpartition("/")[2].replace("_", " ").lower(): zone for zone in zones} | _OTHER_PLACES
