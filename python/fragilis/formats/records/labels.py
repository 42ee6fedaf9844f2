"""What names and descriptions say of a channel: its direction, its quantity and its place."""

import re
from pathlib import Path

_SEED = "[BCDEFGHLMS][GHLNPXY]"  # the band and the instrument of a SEED channel code
_VERTICAL = re.compile(
    rf"UP|UPDO(WN)?|UD[12]?|DO?WN|DN|V|Z|VER|(VRT|VERT|VERTIC[A-Z]*)\d?|{_SEED}Z"
)
_VERTICAL_ANYWHERE = re.compile(r"VERT|VERTICAL|[BEH][HN]Z|H[GL]Z")
_HORIZONTAL = re.compile(
    r"\d{1,3}|[NSEWLTXY]|(NS|SN|EW|WE|H)[12]?|[NS]\d+[EW]|NORTH|SOUTH|EAST|WEST|LONG|TRAN|"
    rf"HORIZONTAL|{_SEED}[NE12RT]"
)
_OTHER_QUANTITY = re.compile(  # MP, AP and CV are ESM's kinds of processing
    r"[._-](vel(ocity)?|dis|disp(lacement)?|[vd]t2)(\.(MP|AP|CV))?(\.\w+)?$", re.IGNORECASE
)

_FREE_FIELD = re.compile(r"free.?field|\bsurface\b|\breference\b", re.IGNORECASE)
_BOREHOLE = re.compile(
    r"\b(bore|down).?hole|\bdepth\W+[1-9]|\b[1-9][\d.]* ?(m|ft|feet)\.? (depth|deep|below)",
    re.IGNORECASE,
)
# Many ground stations are named after a dam or a bridge, so those words alone say nothing.
_STRUCTURE = re.compile(
    r"\b(roof|deck|dam\b.*\bcrest|(?!1st)\d+(st|nd|rd|th) (floor|level)|(floor|level) \d+)\b",
    re.IGNORECASE,
)
_BOREHOLE_DEPTH = 3.0  # in m; vaults and postholes are shallower


def is_vertical(label: str) -> bool | None:
    """From a component's name, such as UP, U-D, HNZ or 'acc_z'. None if it does not say."""
    words = re.findall(r"[A-Z\d]+", re.sub(r"ACC(EL(ERATION)?)?|COMP(ONENT)?", " ", label.upper()))
    word = re.sub(r"^A(?=[XYZV]$)", "", "".join(words))
    if _VERTICAL.fullmatch(word) or any(map(_VERTICAL_ANYWHERE.fullmatch, words)):
        return True
    if _HORIZONTAL.fullmatch(word):
        return False
    return None


def is_named_vertical(file: str, channels: int) -> bool:
    """From a file's name, such as RRS-UP.AT2, ESODWN.txt, AOM001.UD or IV.MODE..HNZ.D.txt."""
    path = Path(file.upper().replace("U-D", "UD"))
    words = [w for w in re.findall(r"[A-Z\d]+", path.stem) if not re.match("ACC(EL|$)", w)]
    if path.suffix[1:2].isalpha() and (by_suffix := is_vertical(path.suffix)) is not None:
        return by_suffix
    names_horizontal = any(is_vertical(word) is False for word in words if not word.isdecimal())
    if not words or (channels > 1 and names_horizontal):
        return False
    if is_vertical(words[-1]) and len(path.stem) > 1:
        return True
    if re.search(r"(DWN|VRT|[A-Z]{3}\d{3}V)$", words[-1]):  # PEER may join it to the station
        return True
    return not names_horizontal and any(map(_VERTICAL_ANYWHERE.fullmatch, words))


def is_named_other_quantity(file: str) -> bool:
    """Whether a file's name ends as those of velocity and displacement do."""
    return bool(_OTHER_QUANTITY.search(file))


def place(
    description: str = "", *, component: str = "", depth: float = 0, structure: bool = False
) -> str:
    """Where a sensor is, in words for a warning. It is empty for one on the ground.

    `structure` says that the station is one; its description may still name a free-field sensor.
    """
    description = " ".join(description.split())
    quoted = f": {description}" if description else ""
    if component in ("NS1", "EW1", "UD1"):  # KiK-net's lower sensor
        return "down a borehole"
    if depth >= _BOREHOLE_DEPTH:
        return f"{depth:g} m below ground{quoted}"
    if _STRUCTURE.search(description):
        return f"on a structure{quoted}"
    if _BOREHOLE.search(description) and "surface" not in description.lower().split("below")[0]:
        return f"down a borehole{quoted}"
    if structure and not _FREE_FIELD.search(description):
        return f"on a structure{quoted}"
    return ""
