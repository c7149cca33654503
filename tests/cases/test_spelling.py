from datetime import date

import pytest

from bayesproj.cases import parse_period
from bayesproj.errors import InputError

SPELLINGS = {
    ("1988-01-01", "1988-12-31"): ["1988", 1988, "88", "1988.0", "1,988", "1.988e3", "1988*"],
    ("1988-07-01", "1988-09-30"): ["1988Q3", "Q3 1988", "1988-q3", "88Q3", "3Q88", "1988 Qtr 3"],
    ("1988-02-01", "1988-02-29"): [
        *["1988-02", "Feb 1988", "1988/02", "February, 1988", "Feb-88", "02/1988", "1988M02"],
        "198802",
    ],
    ("1988-01-04", "1988-01-10"): ["1988-W01", "1988w1", "1988-01-04/1988-01-10"],
    ("1987-12-28", "1988-01-03"): ["1987-W53"],
    ("1988-07-31", "1988-07-31"): [
        *["1988-07-31", "31/07/1988", "7/31/88", "31.07.1988", "31 Jul 1988", "July 31, 1988"],
        *["31JUL1988", "19880731", "32355", "1988-07-31T23:30:00-05:00", date(1988, 7, 31)],
    ],
}


@pytest.mark.parametrize(("span", "texts"), SPELLINGS.items())
def test_spellings_of_one_period_agree(span, texts):
    for text in texts:
        assert tuple(map(str, parse_period(text))) == span, text


@pytest.mark.parametrize(
    "text",
    ["", "soon", "1988Q5", "1988-13", "1988-02-30", "1988-W53", "7", "1988.25", "03/04/1988"],
)
def test_what_is_not_one_period_is_refused(text):
    with pytest.raises(InputError):
        parse_period(text)
