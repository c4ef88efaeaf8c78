import pytest

from simulation.traffic import City, fitted, town


@pytest.fixture(scope="session")
def rush_city():
    return City(town(), rush=0.5, rush_sd=0.7)


@pytest.fixture(scope="session")
def rush_trips(rush_city):
    """Monday and Tuesday, from 05:00 to 20:00."""
    return rush_city.drive(3000, hours=(5, 20), days=2)


@pytest.fixture(scope="session")
def rush_fit(rush_city, rush_trips):
    return fitted(rush_city.network, rush_trips)
