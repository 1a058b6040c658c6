"""Facts about New York's taxi zones, as the NYC Taxi and Limousine Commission draws them."""

from collections.abc import Sequence

TIMEZONE = "America/New_York"
DEFAULT_AREA = "Brooklyn"
_ZONE_COUNT, _HIGHEST_ZONE = 250, 265

_RUNS_OF_IDS = {
    "Bronx": (
        "3 18 20 31-32 46-47 51 58-60 69 78 81 94 119 126 136 147 159 167-169 174 182-185 "
        "199-200 208 212-213 220 235 240-242 247-248 250 254 259"
    ),
    "Brooklyn": (
        "11 14 17 21-22 25-26 29 33-37 39-40 49 52 54-55 61-63 65-67 71-72 76-77 80 85 89 91 "
        "97 106 108 111-112 123 133 149-150 154-155 165 177-178 181 188-190 195 210 217 222 "
        "225 227-228 255-257"
    ),
    "EWR": ("1"),
    "Manhattan": (
        "4 12-13 24 41-43 45 48 50 68 74-75 79 87-88 90 100 103-105 107 113-114 116 120 125 "
        "127-128 137 140-144 148 151-153 158 161-164 166 170 186 194 202 209 211 224 229-234 "
        "236-239 243-244 246 249 261-263"
    ),
    "Queens": (
        "2 7-10 15-16 19 27-28 30 38 53 56-57 64 70 73 82-83 86 92-93 95-96 98 101-102 117 "
        "121-122 124 129-132 134-135 138-139 145-146 157 160 171 173 175 179-180 191-193 "
        "196-198 201 203 205 207 215-216 218-219 223 226 252-253 258 260"
    ),
    "Staten Island": ("5-6 23 44 84 99 109-110 115 118 156 172 176 187 204 206 214 221 245 251"),
}
# In the order of their ids. Names in other boroughs come with TLC's lookup.
_BROOKLYN_NAMES = (
    "Bath Beach; Bay Ridge; Bedford; Bensonhurst East; Bensonhurst West; Boerum Hill; Borough "
    "Park; Brighton Beach; Brooklyn Heights; Brooklyn Navy Yard; Brownsville; Bushwick North; "
    "Bushwick South; Canarsie; Carroll Gardens; Clinton Hill; Cobble Hill; Columbia Street; "
    "Coney Island; Crown Heights North; Crown Heights South; Cypress Hills; Downtown "
    "Brooklyn/MetroTech; DUMBO/Vinegar Hill; Dyker Heights; East Flatbush/Farragut; East "
    "Flatbush/Remsen Village; East New York; East New York/Pennsylvania Avenue; East "
    "Williamsburg; Erasmus; Flatbush/Ditmas Park; Flatlands; Fort Greene; Gowanus; Gravesend; "
    "Green-Wood Cemetery; Greenpoint; Homecrest; Kensington; Madison; Manhattan Beach; Marine "
    "Park/Floyd Bennett Field; Marine Park/Mill Basin; Midwood; Ocean Hill; Ocean Parkway "
    "South; Park Slope; Prospect-Lefferts Gardens; Prospect Heights; Prospect Park; Red Hook; "
    "Sheepshead Bay; South Williamsburg; Starrett City; Stuyvesant Heights; Sunset Park East; "
    "Sunset Park West; Williamsburg (North Side); Williamsburg (South Side); Windsor Terrace"
)


def _ids(runs: str) -> tuple[str, ...]:
    ends = (run.split("-") for run in runs.split())
    return tuple(str(zone) for run in ends for zone in range(int(run[0]), int(run[-1]) + 1))


BOROUGHS = {borough: _ids(runs) for borough, runs in _RUNS_OF_IDS.items()}
NAMES = dict(zip(BOROUGHS["Brooklyn"], _BROOKLYN_NAMES.split("; "), strict=True))


def are_tlc_zones(ids: Sequence[str]) -> bool:
    """Whether these are the ids of TLC's own zone shapes."""
    return len(ids) >= _ZONE_COUNT and all(i.isdecimal() and int(i) <= _HIGHEST_ZONE for i in ids)
