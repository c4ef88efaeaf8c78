import pytest

from simulation import two_speed_town as town

START, END = ("{},{}".format(*town.degrees(*block)) for block in ((0.5, 1), (4, 3.5)))


def test_units_give_the_same_answer_as_bare_numbers(answer, files):
    reach = ("reach", files / "model.gpkg", "--from", START)
    typed = answer(*reach, "--minutes", "90s", "--probability", "80%", "--depart", "Mon 8am")
    assert typed == answer(*reach, "--minutes", 1.5, "--probability", 0.8, "--depart", "Mon 08:00")


@pytest.mark.parametrize(
    ("flag", "bare", "meant"),
    [("--deadline", 1200, "1200s"), ("--max-detour", 20, "20%"), ("--max-gap", 5, "5min")],
)
def test_a_bare_number_in_an_unlikely_unit_is_pointed_out(answer, files, flag, bare, meant):
    command = ("route", files / "model.gpkg", "--from", START, "--to", END)
    command = ("inspect", files / "monday.csv") if flag == "--max-gap" else command
    assert any(flag in each and meant in each for each in answer(*command, flag, bare)["warnings"])
    assert not any(flag in each for each in answer(*command, flag, meant)["warnings"])


def test_an_unreadable_value_names_its_option_and_the_cure(roadpace_command, files):
    code, _, err = roadpace_command("reach", files / "model.gpkg", "--from", START, "--minutes", "5km")
    assert code == 2
    assert "--minutes" in err
    assert "20min" in err
