import pytest

from zonecast.schedules import parse_age
from zonecast.schedules.age_labels import age_from_date


@pytest.mark.parametrize(
    ("label", "group"),
    [
        *[(label, "0-4") for label in ("0-4", "0 to 4", "00\u201304", "Aged 0 to 4 years", "Y_LT5", "[0,5)", "Y0T4")],
        *[(label, "0") for label in ("0", "Under 1 year", "<1", "In 1st year", "0.0", "Age 0")],
        *[(label, "85+") for label in ("85+", "85 and over", "Y_GE85", "85 years or older", ">=85")],
        *[(label, "0+") for label in ("All ages", "Total", "TOTAL")],
    ],
)
def test_usual_labels(label, group):
    assert str(parse_age(label)) == group


@pytest.mark.parametrize("label", ["", "9-5", "young", "2015", "-3", "4.5"])
def test_other_labels_are_not_ages(label):
    assert parse_age(label) is None


def test_dates_that_were_ages():
    labels = {
        "05-Sep": "5-9",
        "Oct-14": "10-14",
        "9-May": "5-9",
        "2024-09-05 00:00:00": "5-9",
        "2014-10-01": "10-14",
    }
    assert {label: str(age_from_date(label)) for label in labels} == labels
    assert age_from_date("25-Dec") is None
