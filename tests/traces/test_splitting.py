import numpy as np
import pytest
from scipy.signal import lfilter

from roadpace.errors import InputError
from simulation.fix_tables import START_S, drive, spelled
from tests.traces.reading import read, saved, spans, table_of


def journey(legs, step_s=1, noise_m=0.0, seed=0, **place):
    """Simulate legs of (seconds, metres a second), with drifting error and a rare wild fix."""
    east_m = np.concatenate([[0], np.cumsum(np.concatenate([np.full(s, v, dtype=float) for s, v in legs]))])
    rng, keep = np.random.default_rng(seed), np.exp(-1 / 10)
    error = lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(0, noise_m, (2, len(east_m))))
    error += rng.normal(0, 15 * noise_m, error.shape) * (rng.random(len(east_m)) < 0.005)
    return drive(east_m + error[0], np.arange(len(east_m)), north_m=error[1], **place)[::step_s]


RATES_AND_NOISE = pytest.mark.parametrize(
    ("step_s", "noise_m", "seed"),
    [(step, noise, seed) for step in (1, 5, 15, 60) for noise in (0, 5, 12) for seed in (0, 1)],
)


@RATES_AND_NOISE
def test_parking_ends_a_trip_and_goes_to_no_road(step_s, noise_m, seed):
    table = journey([(900, 0), (600, 9), (1200, 0), (600, 9), (900, 0)], step_s, noise_m, seed)
    slack_s = step_s + 5 * noise_m
    np.testing.assert_allclose(spans(read(table)), [(900, 1500), (2700, 3300)], atol=slack_s)


@RATES_AND_NOISE
def test_signals_and_jams_are_travel_time(step_s, noise_m, seed):
    stop_and_go = [(50, 0), (10, 4)] * 15
    table = journey([(300, 9), (180, 0), (120, 9), *stop_and_go, (600, 0.6), (300, 9)], step_s, noise_m, seed)
    assert spans(read(table)) == [(0, 2400)]


@pytest.mark.parametrize("step_s", [1, 10])
def test_a_queue_that_gains_two_cars_at_each_green_light_is_travel_time(step_s):
    queue = [(85, 0), (5, 3)] * 12
    assert spans(read(journey([(300, 9), *queue, (300, 9)], step_s, 3))) == [(0, 1680)]


def test_a_taxi_rank_that_creeps_forward_is_a_stop():
    rank = [(235, 0), (5, 1.2)] * 10
    (_, arrival), (departure, _) = spans(read(journey([(300, 9), *rank, (300, 9)], 15, 4)))
    assert arrival < 360
    assert departure > 2640


def test_a_signal_just_after_the_start_costs_no_driving():
    assert spans(read(journey([(8, 5), (100, 0), (300, 9), (100, 0), (8, 5)]))) == [(0, 516)]


def test_a_vehicle_that_never_moves_makes_no_trip():
    summary = read(journey([(400, 0)], noise_m=3)).summary()
    assert (summary["trips"], summary["dropped"]) == (0, {"parked or standing": 401})


@pytest.mark.parametrize(
    ("gap_s", "speed", "trips"),
    [(120, 0, 1), (420, 18, 1), (1100, 22, 1), (600, 0, 2), (900, 1, 2), (3600, 25, 2)],
)
def test_a_gap_ends_a_trip_unless_driving_explains_it(gap_s, speed, trips):
    table = journey([(200, 12), (gap_s, speed), (200, 12)])
    assert len(spans(read(table.drop(range(201, 200 + gap_s))))) == trips


def test_a_fleet_that_reports_every_five_minutes_may_miss_a_report():
    assert spans(read(journey([(6000, 2)], 300).drop(3000))) == [(0, 6000)]


def test_the_limits_can_be_set():
    table = journey([(200, 12), (100, 0), (400, 12)]).drop(range(401, 470))
    assert spans(read(table)) == [(0, 700)]
    assert spans(read(table, max_gap_s=60)) == [(0, 400), (470, 700)]
    assert spans(read(table, max_stop_s=90)) == [(0, 200), (300, 700)]
    assert len(spans(read(journey([(200, 12), (2000, 0), (200, 12)]), max_stop_s=np.inf))) == 1
    with pytest.raises(InputError, match="--max-gap"):
        read(table, max_gap_s=-1)


def test_a_stop_on_the_180th_meridian():
    table = journey([(200, 9), (900, 0), (200, 9)], noise_m=4, lon=180 - 0.0169, lat=-16.8)
    np.testing.assert_allclose(spans(read(table)), [(0, 200), (1100, 1300)], atol=20)


def wandering(legs, error_m, step_s, seed):
    """Simulate 200 s of driving on either side of these legs, in which the GPS error lasts for minutes."""
    speed = np.concatenate([np.full(s, v, dtype=float) for s, v in [(200, 10), *legs, (200, 10)]])
    rng, keep = np.random.default_rng(seed), np.exp(-1 / 200)
    error = rng.normal(0, 3, (2, len(speed)))
    slow = lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(0, error_m, (2, len(speed) + 600)))
    error[:, 200:-200] += slow[:, 1000:]
    return drive(np.cumsum(speed) + error[0], np.arange(len(speed)), north_m=error[1])[::step_s]


@pytest.mark.parametrize("step_s", [1, 10, 60])
@pytest.mark.parametrize("error_m", [12, 20, 30, 40])
@pytest.mark.parametrize("stand_s", [900, 3600])
def test_a_parked_vehicle_whose_position_wanders_makes_no_trip_of_it(stand_s, error_m, step_s):
    (start, arrival), (departure, _) = spans(read(wandering([(stand_s, 0)], error_m, step_s, error_m)))
    assert start == 0
    assert 180 - step_s <= arrival <= 200
    assert 0 <= departure - (200 + stand_s) <= 20 + step_s


@pytest.mark.parametrize("step_s", [1, 10, 60])
@pytest.mark.parametrize(("speed", "error_m"), [(0.15, 5), (0.3, 12), (0.6, 30)])
def test_gridlock_that_creeps_is_travel_time_though_the_position_wanders(speed, error_m, step_s):
    assert len(spans(read(wandering([(1800, speed)], error_m, step_s, 0)))) == 1


@pytest.mark.parametrize("speed", [0.5, 6])
def test_going_round_a_block_is_travel_time(speed):
    angle = np.arange(0, 1200, 5) * speed / 70
    assert spans(read(drive(70 * np.cos(angle), np.arange(0, 1200, 5), north_m=70 * np.sin(angle)))) == [
        (0, 1195)
    ]


def with_speed(table, stand_s, name="speed", moving=36.0):
    standing = (table.time - START_S).between(200, 199 + stand_s)
    return table.assign(**{name: np.where(standing, 0.2, moving)})


def places_in_stand(traces):
    fixes = table_of(traces)
    return fixes[(fixes.time - START_S).between(200, 439)].lat.nunique()


@pytest.mark.parametrize(
    ("name", "moving", "is_used"),
    [("speed", 10, True), ("Speed (km/h)", 36, True), ("gpsSpeedMph", 22, True), ("speed_limit", 50, False)],
)
def test_a_position_is_held_while_the_receiver_says_that_it_stands(name, moving, is_used):
    traces = read(with_speed(wandering([(240, 0)], 30, 5, 0), 240, name, moving))
    assert places_in_stand(traces) == (1 if is_used else 48)
    assert any(name in line for line in traces.files[0].description) == is_used


def test_the_receivers_speed_is_read_from_gpx_and_nmea(tmp_path):
    table = with_speed(wandering([(240, 0)], 30, 5, 0), 240)
    points = "".join(
        f'<trkpt lat="{fix.lat}" lon="{fix.lon}"><time>{fix.time}</time>'
        f"<extensions><speed>{fix.speed}</speed></extensions></trkpt>"
        for fix in spelled(table).itertuples()
    )
    sentences = "".join(
        f"$GPRMC,{fix.time},A,41{fix.lat % 1 * 60:08.5f},N,"
        f"008{-fix.lon % 1 * 60:08.5f},W,{fix.speed},90,150713,,\n"
        for fix in spelled(table, "%H%M%S").itertuples()
    )
    for name, text in (("a.gpx", f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>"), ("a.nmea", sentences)):
        assert places_in_stand(read(saved(tmp_path, text, name))) == 1


def test_the_receivers_speed_settles_stops_too_short_to_judge_by_position():
    for seed in range(20):
        assert len(spans(read(with_speed(wandering([(330, 0)], 30, 5, seed), 330)))) == 2


@pytest.mark.parametrize("step_s", [1, 30])
def test_a_speed_of_zero_is_not_believed_of_a_vehicle_that_plainly_moves(step_s):
    table = wandering([(600, 0.3)], 3, step_s, 0)
    for claimed in (table.assign(speed=0), with_speed(table, 600)):
        np.testing.assert_array_equal(table_of(read(claimed)).lon, table.lon)
