import pytest

from groundstation.documents import DocumentError
from groundstation.plans.files.complete import Options, complete
from groundstation.plans.plan import parse_plan, read_draft
from tests.support.archives import workbook

FIELD = (45.7045, -121.5065)
AT = "45.7045,-121.5065"


def read(raw, **options):
    raw = raw.encode() if isinstance(raw, str) else raw
    return complete(read_draft(raw), Options(**options), lambda latitude, longitude: 150.0)


def position(plan):
    (waypoint,) = plan.waypoints
    return round(waypoint["latitude_deg"], 6), round(waypoint["longitude_deg"], 6)


@pytest.mark.parametrize(
    "table",
    [
        "lat;lon\n45.7045N;121.5065W",
        "lat;lon\nN 45,7045°;w121,5065°",
        "lat;lon\n45°42'16.2\"N;121°30'23.4\"W",
        "lat;lon\n45º 42\u2032 16,2\u2033 North;\u2212121° 30\u2019 23.4''",
        "lat;lon\nN45 42.27;W121°30.39'",
        "lat;lon\n45:42:16.2;121-30-23.4W",
        "lat;lon\n45d42m16.2s;121d 30m 23.4s W",
        "lat;lon\n454216.2N;12130.39W",
        "Lat (°N);Lon (°W)\n45.7045;121.5065",
        "Latitude N/S;Longitude (degrees east)\n45.7045;-121.5065",
        "lat;N/S;lon;E/W\n45.7045;N;121.5065;W",
        "lat;lon\ndeg N;deg W\n45.7045;121.5065",
        "LATITUDEDEG;longitudeDeg\n45.7045;-121.5065",
        "Lat 45 survey, long route\nlat;lon\n45.7045;-121.5065",
        "# lat, lon\nlat;lon\n45.7045;-121.5065",
        "# lat;lon\n45.7045;-121.5065",
        f'lat,lon\n# north field, second pass\n#46,-122\n"#46",-122\n{AT}',
        f"name,lat,lon\n# first, from the north, 2 passes\n#1,{AT}",
    ],
)
def test_a_position_in_any_usual_spelling(table):
    assert position(read(table, altitude_m=250)) == FIELD


def test_the_sign_of_less_than_a_degree_is_kept():
    assert position(read("lat;lon\n-0°30';0 15 W", altitude_m=250)) == (-0.5, -0.25)


@pytest.mark.parametrize(
    ("heading", "cell", "altitude_m"),
    [
        ("Altitude (ft)", "820", 249.875),
        ("Altitude (m MSL)", "250", 250),
        ("Height [m a.s.l.]", "250", 250),
        ("Height in feet above sea level", "820", 249.875),
        ("Altitude (m AGL)", "100", 250),
        ("alt_ftAGL", "328", 250),
        ("Relative altitude (m)", "50", 250),
        ("alt", "820 ft", 249.875),
        ("alt", "820'", 249.875),
        ("altitude_m", "820ft", 249.875),
        ("height", "100 m AGL", 250),
        ("alt\n,,feet", "820", 249.875),
    ],
)
def test_a_height_becomes_metres_above_sea_level(heading, cell, altitude_m):
    (waypoint,) = read(f"lat,lon,{heading}\n{AT},{cell}", home_altitude_m=200).waypoints
    assert waypoint["altitude_m"] == altitude_m


@pytest.mark.parametrize(
    ("heading", "cell"), [("WP", "7"), ("#", "#7"), ("Waypoint No.", "WP07"), ("Seq", "7")]
)
def test_the_index_under_its_usual_names(heading, cell):
    (waypoint,) = parse_plan(f"{heading},Lat,Lon,Altitude (m)\n{cell},{AT},250".encode())
    assert (waypoint["index"], waypoint["next_index"]) == (7, 7)


def test_a_height_above_the_ellipsoid_goes_through_the_geoid():
    (waypoint,) = read(f"lat,lon,Altitude (m HAE)\n{AT},230").waypoints
    assert waypoint["altitude_m"] == pytest.approx(249.95, abs=0.5)


def test_an_orbit_in_feet_and_minutes():
    plan = read(f"lat,lon,alt_m,Orbit radius (ft),Loiter time (min)\n{AT},250,500,2")
    assert (plan.waypoints[0]["orbit_radius_m"], plan.waypoints[0]["orbit_time_s"]) == (150, 120)
    assert plan.warnings == ["row 2: orbit_radius_m: 500 ft becomes 150 m"]


@pytest.mark.parametrize("code_page", ["cp1252", "cp1250"])
def test_a_legacy_code_page(code_page):
    assert position(read("name;lat;lon;alt_m\nCafé;45.7045°;121.5065°W;250".encode(code_page))) == FIELD


def test_an_unquoted_thousands_comma_draws_a_warning():
    (warning,) = read(f"lat,lon,altitude_m,name\n{AT},1,250").warnings
    assert "if 1,250 is one number" in warning


@pytest.mark.parametrize(
    ("table", "error"),
    [
        (f"lat,lon,alt\n{AT},250", r"row 2: altitude_m: the unit is needed; add \(m\) or \(ft\)"),
        (f"lat,lon,Height (m)\n{AT},250", "say what the height is above"),
        (f"lat,lon,Ground height (m MSL)\n{AT},250", "unknown column$"),
        (f"lat,lon,Elevation (m)\n{AT},250", "may be the height of the ground"),
        (f"lat,lon,Altitude (km)\n{AT},1", "'km' is not understood"),
        (f"lat,lon,altitude_m\n,,ft\n{AT},820", "two different units"),
        (f"lat,lon,alt_m\n{AT},25%", "'%' is not a unit"),
        (f"lat,lon,Altitud (ft)\n{AT},820", r"is altitud a misspelling of altitude\?$"),
        (f"lat,lon,altitude_m,speed\n{AT},250,20", "waypoint has no speed"),
        (f"lat,lon,altitude_m,orbit_left\n{AT},250,1", "unknown column$"),
        (f"lat,lon,altitude_m,deploy_drp\n{AT},250,1", "did you mean deploy_drop"),
        ("lat (rad),lon (rad),alt_m\n0.8,-2.1,250", "must be in WGS-84 degrees"),
        ("lat,lon,alt_m\n-121.5065,45.7045,250", "swapped"),
        ("lat,lon,alt_m\n8.5E,47.4N,250", "swapped"),
        ("lat,lon (W),alt_m\n45.7,-121.5,250", "both a minus sign and the hemisphere W"),
        ("lat,lon (-W),alt_m\n45.7,121.5,250", "could be read two ways"),
        ("lat,lon,alt_m\n45d42m16S,8,250", "seconds or south"),
        ("lat,lon,alt_m\n45 72 16,8,250", "give decimal degrees"),
        ("lat,lon,alt_m\n45.7,8.5 O,250", "with W or a minus sign for the west"),
        (f"lat,lon,alt_m\n{AT},250\n#N/A,#N/A,250", "row 3: latitude_deg: got '#N/A'"),
        ('{"waypoints": [{"altitude_ft": 820}]}', "convert its value to m above sea level"),
        (f"lat,lon,Altitude (m AGL)\n{AT},100", "above the ground, and no terrain is loaded"),
    ],
)
def test_a_refusal_never_leads_to_a_wrong_value(table, error):
    with pytest.raises(DocumentError, match=error):
        parse_plan(table.encode())


def test_a_workbook_reads_as_its_csv_would():
    rows = [["Survey"], [], ["lat", "lon", None, "Altitude (m)", "slope"], [45, -121, None, 100.125, True]]
    assert parse_plan(workbook(rows)) == parse_plan(b"lat,lon,alt_m,slope\n45,-121,100.1250,true")


@pytest.mark.parametrize("longitude", [(121.5065, '0.00"°W"'), (-121.5065, '0.00\\E;[Red]0.00"W"')])
def test_a_unit_or_hemisphere_in_a_cells_number_format_counts(longitude):
    plan = read(workbook([["lat", "lon", "alt"], [(45.7045, "General"), longitude, (820, '#,##0" ft"')]]))
    assert (position(plan), plan.waypoints[0]["altitude_m"]) == (FIELD, 249.875)


def test_degrees_that_the_spreadsheet_took_for_a_time_are_refused():
    with pytest.raises(DocumentError, match="row 2: latitude_deg: got 'a date or time'"):
        parse_plan(workbook([["lat", "lon", "alt_m"], [(1.904354, "[h]:mm:ss"), 8, 250]]))
