"""The headings that exports usually give their columns. Within a role, the likelier come first."""

import re
import unicodedata

_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


def key_of(heading: str) -> str:
    """A heading without its case, accents, spacing, punctuation and bracketed unit."""
    heading = heading[:200]
    bare = _BRACKETED.sub("", heading).strip() or heading
    return "".join(letter for letter in unicodedata.normalize("NFKD", bare).casefold() if letter.isalnum())


def keys(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# A column with such a heading may hold the thing's id, or a reading of it.
MEASURED_THINGS = keys("engine turbine pump motor bearing battery")
_THINGS = (
    *keys("asset equipment machine unit specimen device vehicle anlage maschine equipo maquina equipement serial"),
    *MEASURED_THINGS,
)
# As in Wind turbine name.
ASSET_ENDINGS = tuple(thing + ending for thing in _THINGS for ending in ("id", "no", "number", "name"))
ASSET = (
    *(thing + ending for thing in _THINGS for ending in ("id", "", "no", "nr", "num", "number", "name", "code", "tag")),
    *keys("equnr functionallocation esn host id"),
)
TIME = keys(
    "time timestamp datetime timestring date ts eventtime readingtime sampletime measuredat recordedat timeutc "
    "timestamputc datetimeutc utc localtime sourcetimestamp zeitstempel datumzeit datumuhrzeit zeit datum fecha "
    "fechahora horodatage dateheure epoch unixtime unixtimestamp epochms timestampms timems tstamp t"
)
TIME_OF_DAY = keys("time timeofday hour zeit uhrzeit heure hora")
AGE = keys(
    "age agehours ageh agecycles agedays agekm hours operatinghours runninghours runhours servicehours enginehours "
    "hourmeter runtime operatingtime hrs cycle cycles timeincycles timecycles cyclenumber cycleindex cycleno "
    "megacycles kilocycles km kilometres kilometers miles mileage odometer betriebsstunden stunden heures horas zyklen"
)
# Beside a column of times these are more likely parts of the date, or readings.
AGE_IF_NO_TIME = keys("days day hour weeks months years minutes seconds elapsed elapsedtime step distance revolutions")
ROW_NUMBER = ("", *keys("unnamed0 index idx row rowid no nr record recordnumber seq id"))
CALENDAR = keys("year month day hour minute second")
SIGNAL = keys(
    "signal signalname signalid tag tagname tagid varname variable variablename parameter metric metricname point "
    "pointname pipoint sensor sensorid sensorname channel characteristic measuringpoint messstelle itemid nodeid "
    "meter metername measurementpoint field measurement attribute name"
)
VALUE = keys("value varvalue val reading tagvalue measuredvalue numericvalue wert messwert valeur valor result")
QUALITY = keys(
    "quality qualitycode opcquality dataquality dataintegrity validity valid isvalid isgood questionable qualitat "
    "qualite calidad"
)
# These name a quality only if their cells are words such as Good and Bad.
QUALITY_IF_WORDED = keys("status statuscode state flag q")
REMARK_ENDINGS = keys("note notes comment comments remark remarks operator user by status state bemerkung kommentar")
UNIT_OF_MEASURE = keys("units uom engunits engineeringunits einheit unite unidad")
PART = keys("part partid partname component componentid comp subsystem bauteil komponente")
STATE = keys(
    "kind event eventtype eventkind state status statefors fs fors failed failure censored censoring censor cens "
    "suspended observed outcome action type ereignis delta"
)
LIFETIME = (
    *keys("lifetime life timetofailure ttf failuretime stateendtime timetofors hourstofailure cyclestofailure upper"),
    *AGE,
    *keys("time duration t"),
    *AGE_IF_NO_TIME,
)
COUNT = keys("count counts quantity qty n freq frequency numberinstate numberofunits anzahl")
ENTRY = keys("entry entryage entrytime ageatentry truncation lefttruncation truncatedat")
FAILED_AFTER = keys("failedafter lastinspected lastinspection lastgood lower")
# A row that has one of these is very likely the row of headings.
PLACES = frozenset((*TIME, *LIFETIME)) - {"t", "ts", "utc", "km", "hrs", "days", "day", "minutes", "seconds"}

TOTALS = keys("total totals grandtotal sum summe gesamt average avg mean mittelwert min max minimum maximum")

_UNIT = (
    "[°º]?[cfk]|deg ?[cf]?|%|%rh|[mµμukc]?m|in|mils?|ips|g|[km]?(?:pa|hz|v|a|w|wh|va|n|nm)|m?bar[ga]?|psi[ga]?|rpm"
    "|1|m?s|sec|min|h|hrs?|d|kg|t|l|m[3³2²]|s[2²]|db|ppm|gpm|cycles|hours|-"
)
_UNIT_OF_MEASURE = re.compile(f"(?:{_UNIT})(?:/(?:{_UNIT}))?(?: ?(?:rms|pk))?", re.IGNORECASE)


def is_bracketed(cell: str) -> bool:
    return bool(_BRACKETED.fullmatch(cell.strip()))


def is_unit_of_measure(cell: str) -> bool:
    return is_bracketed(cell) or (not cell.isdigit() and bool(_UNIT_OF_MEASURE.fullmatch(cell.strip())))


def plain(text: str) -> str:
    """One spelling for what looks the same: each accented letter as one character, and no no-break space."""
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def tidy(heading: str) -> str:
    """A heading as a signal's name, on one line."""
    return plain(re.sub(r"\s*[\x00-\x1f\x7f]\s*", " ", heading[:1000]).strip())
