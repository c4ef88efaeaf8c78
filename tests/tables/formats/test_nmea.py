import pytest

from roadpace.errors import InputError
from tests.traces.reading import assert_holds, read, saved
from tests.traces.samples import DRIVE, nmea, sentence

OVER_MIDNIGHT = DRIVE.assign(time=DRIVE.time // 86400 * 86400 + DRIVE.time - DRIVE.time[10])


@pytest.mark.parametrize("kinds", [("GGA", "RMC"), ("RMC",), ("ZDA", "GGA")])
def test_the_sentences_of_an_instant_give_one_fix(tmp_path, kinds):
    traces = read(saved(tmp_path, nmea(OVER_MIDNIGHT, kinds), "drive.log"))
    assert_holds(traces, OVER_MIDNIGHT, degrees=1e-6)
    assert traces.fixes == 30


@pytest.mark.parametrize("dated", [2, 20])
def test_one_date_serves_both_sides_of_midnight(tmp_path, dated):
    text = "".join(nmea(OVER_MIDNIGHT[n : n + 1], ("RMC",) if n == dated else ("GGA",)) for n in range(30))
    assert_holds(read(saved(tmp_path, text, "drive")), OVER_MIDNIGHT, degrees=1e-6)


def test_void_and_damaged_sentences_are_counted(tmp_path):
    text = sentence("GPRMC,235947.0,V,0000.00,N,00000.00,E,,,050180,,") + nmea(kinds=("RMC",))
    traces = read(saved(tmp_path, text.replace(",N,008", ",N,009", 1), "drive.nmea"))
    assert_holds(traces, DRIVE[1:], degrees=1e-6)
    assert traces.files[0].first_skipped_lines == {"marked as no fix": [1], "damaged sentence": [2]}


def test_a_log_without_a_date_is_refused(tmp_path):
    with pytest.raises(InputError, match="no date"):
        read(saved(tmp_path, nmea(kinds=("GGA",))))
