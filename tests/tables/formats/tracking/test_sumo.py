import pyproj
import pytest

from roadpace.errors import InputError
from simulation.fix_tables import START_S, fleet
from tests.traces.reading import assert_holds, read, saved
from tests.traces.samples import fcd

TRUTH = fleet()
X, Y = pyproj.Transformer.from_crs(4326, 32629, always_xy=True).transform(TRUTH.lon, TRUTH.lat)


@pytest.mark.parametrize(
    ("clock", "start_s"),
    [(lambda s: s + 30600.5, 30600.5), (lambda s: f"1:00:{s // 60:02}:{s % 60:02}", 86400)],
)
def test_degrees(tmp_path, clock, start_s):
    traces = read(saved(tmp_path, fcd(TRUTH, clock)))
    assert_holds(traces, TRUTH.assign(time=TRUTH.time - START_S + start_s))
    assert traces.skipped == {"not a vehicle": 30}


def test_metres(tmp_path):
    truth = TRUTH.assign(time=TRUTH.time - START_S)
    assert_holds(read(saved(tmp_path, fcd(TRUTH.assign(lon=X, lat=Y))), crs="EPSG:32629"), truth)
    shifted = saved(tmp_path, fcd(TRUTH.assign(lon=X - 530_000, lat=Y - 4_555_000)))
    for crs in (None, "EPSG:32629"):
        with pytest.raises(InputError, match="netOffset"):
            read(shifted, crs=crs)
    crs = "+proj=tmerc +lon_0=-9 +k=0.9996 +x_0=-30000 +y_0=-4555000 +datum=WGS84"
    assert_holds(read(shifted, crs=crs), truth)
