"""Time zones by their abbreviations, such as CET, and their names, such as Europe/Berlin."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

_BY_HOURS = {
    -10: "HST",
    -9: "AKST HDT",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "CST MDT",
    -5: "EST CDT",
    -4: "EDT AST",
    -3.5: "NST",
    -3: "ADT BRT ART",
    -2.5: "NDT",
    0: "Z UT UTC GMT WET",
    1: "CET MET MEZ WEST BST WAT",
    2: "CEST MEST MESZ EET SAST CAT",
    3: "EEST MSK EAT",
    5: "PKT",
    5.5: "IST",
    7: "ICT WIB",
    8: "HKT SGT AWST PHT",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
HOURS = {name: hours for hours, names in _BY_HOURS.items() for name in names.split()}
_ALSO = {"CST": "China", "IST": "Ireland or Israel", "AST": "Arabia", "BST": "Bangladesh"}
REGION = r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+){1,2}"


def offsets(zones: list[str], local: np.ndarray) -> tuple[np.ndarray, str]:
    """By how many seconds each local time is ahead of UTC, and a doubt or "".

    Raises LookupError, with the zone, if one that is unknown stands among others.
    """
    result, doubt, names = np.zeros(len(zones)), "", np.array(zones)
    distinct = [zone for zone in dict.fromkeys(zones) if zone]
    for zone in distinct:
        rows = (names == zone) & ~np.isnan(local)
        if zone in HOURS:
            result[rows] = 3600 * HOURS[zone]
            if zone in _ALSO:
                doubt = f"{zone} was taken as UTC{HOURS[zone]:+g}, not as the time of {_ALSO[zone]}"
        elif region := _region(zone):
            result[rows] = _in_region(region, local[rows])
        elif len(distinct) > 1:
            raise LookupError(zone)
        else:
            doubt = f"the time zone {zone} is not known, and was taken as UTC"
    return result, doubt and f"{doubt}; a formula for the column can shift it"


def _region(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name) if "/" in name else None
    except (LookupError, ValueError, OSError):
        return None


def _in_region(region: ZoneInfo, local: np.ndarray) -> np.ndarray:
    """The hour that comes twice in autumn is the second one once the clock has stepped back."""
    # Clocks change on a quarter of an hour.
    quarters, index = np.unique(local // 900, return_inverse=True)
    moments = [datetime(1970, 1, 1) + timedelta(seconds=900 * q) for q in quarters.tolist()]
    first, second = (
        np.array([(region.utcoffset(m.replace(fold=fold)) or timedelta()) for m in moments])[index]
        for fold in (0, 1)
    )
    again = np.zeros(len(local), bool)
    for row in np.flatnonzero(first[1:] > second[1:]) + 1:
        back = first[row - 1] > second[row - 1] and local[row] <= local[row - 1]
        again[row] = back or again[row - 1]
    return np.where(again, second, first).astype("timedelta64[s]").astype(float)
