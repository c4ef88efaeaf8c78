import pytest

import roadpace
from simulation import two_speed_town as town


@pytest.fixture(scope="session")
def model():
    return roadpace.estimate(town.streets(), town.drive(300))
