import pytest

import roadpace
from roadpace.tables.files.code_pages import guess_code_page

UTRECHT, LODZ, MOSCOW, TOKYO = (5.12, 52.09), (19.46, 51.76), (37.62, 55.75), (139.7, 35.68)
NAMES = [
    ("Café", "cp1252", UTRECHT),
    ("Café Dépôt", "cp850", UTRECHT),
    ("Nº 5 Straße", "cp1252", UTRECHT),
    ("Łódź Śródmieście", "cp1250", LODZ),
    ("Śląska", "iso8859_2", LODZ),
    ("Αθήνα", "cp1253", (23.73, 37.98)),
    ("Şişli Ağa", "cp1254", (28.98, 41.06)),
    ("Склад", "cp1251", MOSCOW),
    ("Склад", "koi8_r", MOSCOW),
    ("Café Dépôt", "cp1252", MOSCOW),
    ("東京タワー", "cp932", TOKYO),
    ("品川", "cp932", TOKYO),
    ("京A12345", "gbk", (116.4, 39.9)),
    ("台北車站", "big5", (121.52, 25.05)),
    ("서울역", "cp949", (126.97, 37.55)),
]


@pytest.mark.parametrize(("name", "page", "place"), NAMES)
def test_a_name_comes_right_in_its_place(name, page, place):
    data = f"name,n\n{name},1\n".encode(page)
    assert name in data.decode(guess_code_page(data, place))


@pytest.mark.parametrize(
    ("header", "name", "page", "place"),
    [
        ("vehicle,time,lon,lat", *NAMES[3]),
        ("vehicle,time,lon,lat", *NAMES[6]),
        ("车牌,时间,经度,纬度", *NAMES[12]),
    ],
)
def test_traces_are_read_in_the_code_page_of_their_fixes(tmp_path, header, name, page, place):
    rows = [f"{name},2025-03-04T08:00:{s}Z,{place[0] + s / 1e4:.5f},{place[1]}" for s in range(10, 50)]
    (tmp_path / "fixes.csv").write_bytes("\n".join([header, *rows]).encode(page))
    with pytest.warns(roadpace.RoadpaceWarning, match=page.replace("gbk", "gb18030")):
        roadpace.read_traces(tmp_path / "fixes.csv")
