"""Which column is which, for headers as operators write them."""

import pytest

from fareplan.settings.source import Columns
from fareplan.sources.columns.content import columns_of
from fareplan.sources.columns.recognition import recognise

ROWS = range(60)
VALUES = {
    "stamp": lambda n: f"2025-03-{n % 28 + 1:02} 08:{n:02}:11",
    "later": lambda n: f"2025-03-{n % 28 + 1:02} 09:{n:02}:42",
    "date": lambda n: f"{n % 28 + 1}.03.2025",
    "next day": lambda n: f"{n % 28 + 2}.03.2025",
    "time": lambda n: f"{n % 24}:{n:02}",
    "epoch": lambda n: str(1_740_000_000_000 + n * 60_000),
    "number": lambda n: f"{n * 1.37 + 1:.2f}",
    "id": lambda n: f"{n % 17 + 100}",
    "unique": lambda n: f"B-{n}",
    "name": lambda n: f"Place {'ABCDEFG'[n % 7]}",
    "kind": lambda n: ("member", "casual")[n % 2],
    "letter": lambda n: "FM"[n % 2],
    "degrees": lambda n: f"{41 + n / 99:.5f}",
    "point": lambda n: f"POINT (-87.6{n} 41.8{n})",
    "status": lambda n: ("beendet", "beendet", "storniert")[n % 3],
    "empty": lambda n: "",
}


def layout_of(header, **named):
    """Each line is `title | kind of values`, and `| role` if it should get one."""
    lines = [[part.strip() for part in line.split("|")] for line in header.strip().splitlines()]
    rows = [
        [VALUES[kind](n + 3 * at * (kind == "id")) for at, (_, kind, *_) in enumerate(lines)]
        for n in ROWS
    ]
    layout = recognise(columns_of([title for title, *_ in lines], rows), Columns(**named))
    found = {role: column.title for role, column in layout.roles.items()}
    if layout.statuses:
        found["status"] = " and ".join(column.title for column in layout.statuses)
    expected = {role: title for title, _, *roles in lines for role in " ".join(roles).split()}
    return layout, found, expected


HEADERS = {
    "a bike share": """
        ride_id | unique | booking
        rideable_type | letter
        started_at | stamp | start
        ended_at | later | end
        start_station_name | name | origin_name
        start_station_id | id | origin
        end_station_name | name | destination_name
        end_station_id | id | destination
        start_lat | degrees
        start_lng | degrees
        member_casual | kind | plan""",
    "run together": """
        tripduration | number | duration
        starttime | stamp | start
        stoptime | later | end
        fromstationid | id | origin
        tostationid | id | destination
        bikeid | id | vehicle
        usertype | kind | plan
        birthyear | id""",
    "a warehouse's names": """
        BOOKING_SYS_ID | unique | booking
        VEHICLE_SYS_ID | id | vehicle
        CUSTOMER_CRM_ID | id | customer
        CUSTOMER_GROUP_ID | id
        DATE_BOOKING | stamp | created
        DATE_FROM | stamp | start
        DATE_UNTIL | later | end
        DISTANCE | number | distance
        START_RENTAL_ZONE | name | origin
        END_RENTAL_ZONE | name | destination
        CITY_RENTAL_ZONE | kind""",
    "German compounds": """
        Buchungsnummer | unique | booking
        Kundennummer | id | customer
        Kundengruppe | kind
        Abholdatum | date | start_date
        Abholzeit | time | start
        Rückgabedatum | date | end_date
        Rückgabezeit | time | end
        Startstation | name | origin
        Kilometerstand | number
        Freikilometer | number
        Gefahrene Kilometer | number | distance
        Buchungsstatus | status | status
        Zahlungsstatus | status
        Tarifname | kind | plan
        Rechnungsbetrag | number | amount""",
    "Spanish": """
        Genero_Usuario | letter
        Id de usuario | id | customer
        Ciclo_Estacion_Retiro | id | origin
        Fecha_Retiro | date | start_date
        Hora_Retiro | time | start
        Ciclo_Estacion_Arribo | id | destination
        Fecha_Arribo | date | end_date
        Hora_Arribo | time | end
        Distancia recorrida (km) | number | distance""",
    "from and to are told apart by their content": """
        Von | stamp | start
        Bis | later | end
        From | name | origin
        To | name | destination
        Covered distance (m) | number | distance
        Price per km | number
        Odometer km | number""",
    "scooters": """
        ID | unique | booking
        Device ID | id | vehicle
        Trip Distance | number | distance
        Modified Date | stamp
        Start Time (UTC) | stamp
        Start Time (local) | later | start
        Trip Duration | number | duration
        Hour | id
        Pick-up Centroid Location | point | start_lat start_lon
        Drop-off Centroid Location | point | end_lat end_lon""",
    "an API's names": """
        userUuid | id | customer
        userId_count | id
        startTs | epoch | start
        durationMs | number | duration
        startLocationLatitude | degrees | start_lat
        startLocationLongitude | degrees | start_lon
        totalPriceCents | number | amount
        result | status | status""",
    "one thing in several forms": """
        start_date | stamp | start
        start_time | time
        start_ts | epoch
        end_date | later | end
        start_address | name
        start_lat | degrees | start_lat
        start_lon | degrees | start_lon
        customer_no | id | customer
        customer_id | id
        expired_at | later""",
    "ids that are empty give way to names": """
        Date | date | start_date
        Time | time | start
        Minutes | number | duration
        Start station id | empty
        Start station name | name | origin""",
}


@pytest.mark.parametrize("operator", HEADERS)
def test_each_column_gets_its_role(operator):
    layout, found, expected = layout_of(HEADERS[operator])
    assert (found, layout.questions) == (expected, [])


BOOKED_AND_DRIVEN = """
    Booking start | stamp | booked_start
    Booking end | later | booked_end
    Trip start | later | start
    Trip end | stamp | end
    Start zone | name | origin"""


def test_two_likely_columns_are_a_question_and_one_answer_settles_the_end_too():
    layout, *_ = layout_of(BOOKED_AND_DRIVEN)
    assert [(question.key, question.choices) for question in layout.questions] == [
        ("source.columns.start", ("Trip start", "Booking start")),
        ("source.columns.end", ("Trip end", "Booking end")),
    ]
    layout, found, expected = layout_of(BOOKED_AND_DRIVEN, start="trip_start")
    assert (found, layout.questions) == (expected, [])


@pytest.mark.parametrize(
    ("rivals", "role"),
    [
        ("Pickup Census Tract | id\nPickup Community Area | name", "origin"),
        ("start_zone | name\nBooked km | number\nDriven km | id", "distance"),
        ("start_zone | name\ncustomer_id | id\nuser_id | unique", "customer"),
        ("start_zone | name\nactual_start | later", "start"),
    ],
)
def test_other_rivals(rivals, role):
    layout, *_ = layout_of(f"start | stamp\nend | later\n{rivals}")
    assert [question.key for question in layout.questions] == [f"source.columns.{role}"]


def test_a_planned_time_beside_the_plain_one_is_only_a_note():
    layout, found, _ = layout_of("start | stamp\nplanned_start | later\nend | later\nzone | name")
    assert (found["start"], layout.questions) == ("start", [])
    assert "not 'planned_start'" in layout.warnings[0]


def test_unknown_words_are_asked_about_with_what_the_content_suggests():
    layout, *_ = layout_of("alku | stamp\nloppu | later\nasema | name\nasiakas_id | id")
    assert {question.key: question.choices[0] for question in layout.questions} == {
        "source.columns.start": "alku",
        "source.columns.end": "loppu",
        "source.columns.origin": "asema",
    }


def test_dates_that_stand_apart_under_unknown_names_are_asked_about_too():
    header = "zone | name\nP1 | date\nK1 | time\nP2 | next day\nK2 | time"
    layout, *_ = layout_of(header)
    assert [(q.key.rpartition(".")[2], q.choices[0]) for q in layout.questions] == [
        ("start", "K1"),
        ("end", "K2"),
        ("start_date", "P1"),
        ("end_date", "P2"),
    ]


@pytest.mark.parametrize("title", ["Fahrer", "card_no", "asiakas_id", "customer email"])
def test_a_likely_id_that_goes_unused_gets_a_warning(title):
    layout, found, _ = layout_of(
        f"start | stamp\nend | later\nzone | name\nbike_id | id\n{title} | id"
    )
    assert "customer" not in found
    (warning,) = layout.warnings
    assert warning.startswith(f"Customers will be synthetic, although '{title}' may")
    silenced, *_ = layout_of(f"start | stamp\nend | later\nzone | name\n{title} | id", customer="")
    assert silenced.warnings == []


def test_two_or_three_values_are_no_customer_ids_unless_the_settings_say_so():
    header = "start | stamp\nend | later\nzone | name\nUser | kind"
    assert "customer" not in layout_of(header)[1]
    assert layout_of(header, customer="User")[1]["customer"] == "User"
