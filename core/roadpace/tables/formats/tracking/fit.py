"""FIT activities, as Garmin and other sport devices and dashboard cameras write them."""

from collections.abc import Iterator
from typing import Any

from roadpace.tables.files.sources import NotTracesError, Source
from roadpace.tables.raw_table import CUT_OFF, RawTable, Row, chunks_of_rows

# From the FIT protocol and its profile.
_EPOCH_S = 631_065_600  # 31 December 1989, from which times are counted
_FIRST_DATE = 0x10000000  # a smaller time counts from when the device was switched on
_SEMICIRCLE_DEGREES = 180 / 2**31
_COURSE = 6  # the type of file that holds a planned route


def read_fit(source: Source) -> RawTable:
    """Open a FIT file. Its records are numbered in place of lines."""
    cautions: list[str] = []
    chunks = chunks_of_rows(("time", "lon", "lat"), _rows(source, cautions))
    roles = {"time": "time", "lon": "lon", "lat": "lat"}
    return RawTable("FIT", next(chunks), lambda _: chunks, crs="EPSG:4326", roles=roles, cautions=cautions)


def _rows(source: Source, cautions: list[str]) -> Iterator[Row]:
    import fitdecode  # its profile is slow to import

    number = 0
    with source.local_path(".fit").open("rb") as file:
        frames = fitdecode.FitReader(
            file,
            processor=None,
            check_crc=fitdecode.CrcCheck.READONLY,
            error_handling=fitdecode.ErrorHandling.IGNORE,
        )
        try:
            for frame in frames:
                if isinstance(frame, fitdecode.FitCRC) and not frame.matched:
                    cautions.append("Its checksum is wrong, so some fixes may be damaged.")
                elif not isinstance(frame, fitdecode.FitDataMessage):
                    continue
                elif frame.name == "record":
                    number += 1
                    yield number, _cells(frame)
                elif frame.name == "file_id" and _number(frame, "type") == _COURSE:
                    cautions.append("It is marked as a course, whose times may be planned, not recorded.")
        except fitdecode.FitEOFError:  # a device that lost power
            yield number + 1, CUT_OFF
        except MemoryError:
            raise
        except Exception as error:  # the library fails in many ways on damaged definitions
            if not number:
                raise NotTracesError(f"{source.name} is a damaged FIT file. Export it again.") from error
            cautions.append(f"It is damaged after record {number:,}, and the rest could not be read.")


def _cells(record: Any) -> list[str | None]:
    time, lon, lat = (_number(record, name) for name in ("timestamp", "position_long", "position_lat"))
    degrees = [None if each is None else repr(each * _SEMICIRCLE_DEGREES) for each in (lon, lat)]
    return [str(time + _EPOCH_S) if time is not None and time >= _FIRST_DATE else None, *degrees]


def _number(message: Any, name: str) -> int | None:
    value = message.get_value(name, fallback=None, raw_value=True)
    return value if isinstance(value, int) else None
