"""The names that columns go by."""

from collections import defaultdict
from collections.abc import Iterator

from trackmean.formats.tables.headings import Heading, names_of

# Names in one group are equally likely, and an earlier group wins over a later one.
_USUAL = {
    "time": ["timestamp datetime basedatetime", "time times epoch unixtime utc seconds", "t"],
    "track": ["trackid tracknumber trackno", "track id objectid targetid"],
    "node": ["node nodeid nodename", "sensor sensorid"],
    "x": ["x posx xpos positionx", "east easting"],
    "y": ["y posy ypos positiony", "north northing"],
    "z": ["z posz zpos positionz"],
    "lon": ["longitude lon long lng"],
    "lat": ["latitude lat"],
    "height": ["altitude alt height elevation"],
}
_HOLDERS = "location loc coords coord coordinates geo point locationcoords positioncoords"


def _nested(names: str, holders: str = _HOLDERS) -> str:
    """As JSON's `{"location": {"lat": 50}}` is flattened."""
    return " ".join(holder + name for holder in holders.split() for name in names.split())


_OTHER = {
    "time": [
        "unixtimestamp epochtime utctime gpstime unix posixtime isotime ts stamp now recordedat "
        "positiontime timeposition lastposupdate lastposition dateandtime localtime zeit",
        "timeofday tod sod secondsofday secsofday secofday secondssincemidnight hhmmss clock",
        "elapsed elapsedtime reltime relativetime simtime timeoffset frametime globaltime timeboot",
        "sec secs ms msec millis milliseconds micros microseconds nanoseconds minutes hours days",
    ],
    "frame": ["frame frameid frameno framenumber framenum frameidx frameindex", "scan timestep"],
    "date": ["date utcdate yyyymmdd datum", "day"],
    "fix_time": ["lastposupdate timeposition lastposition"],
    "fix_age": ["seenpos"],
    "track": [
        "tracknum tracknr trkid trk trackerid trackingid trajectoryid trajid objid object target "
        "vehicleid vesselid shipid aircraftid flightid personid pedestrianid pedid agentid "
        "animalid droneid tagid uid uuid"
    ],
    "mmsi": ["mmsi", "mmsinumber mmsino sourcemmsi"],
    "icao": ["icao24", "hex icao icaoaddress icaohex hexident hexid modes aircraftaddress"],
    "source": [
        "camera cam cameraid camid cameraname radar radarid radarname lidar lidarid sensorname "
        "tracker",
        "source sourceid sourcename src station stationid receiver receiverid site siteid feed",
    ],
    "x": ["xcoord xcoordinate coordx xposition centerx centrex xcenter xcentre cx localx worldx"],
    "y": ["ycoord ycoordinate coordy yposition centery centrey ycenter ycentre cy localy worldy"],
    "z": [
        "zcoord zcoordinate coordz zposition centerz centrez zcenter zcentre cz localz worldz up"
    ],
    "lon": [
        "gpslon gpslongitude poslon positionlon positionlng positionlongitude locationlong",
        _nested("lon lng longitude") + " positionlong poslng gpslng",
    ],
    "lat": [
        "gpslat gpslatitude poslat positionlat positionlatitude locationlat",
        _nested("lat latitude"),
    ],
    "height": [
        "altbaro baroalt baroaltitude barometricaltitude pressurealtitude",
        "altgeom geoalt geoaltitude geometricaltitude gpsalt gpsaltitude gnssaltitude hae ele elev "
        "hgt positionalt positionaltitude positionheight",
        "flightlevel fl",
        _nested("alt altitude elevation", _HOLDERS.replace(" geo ", " ")),
    ],
    "lon_side": ["ew londir lonhem lonhemisphere lonref longitudedir longituderef"],
    "lat_side": ["ns latdir lathem lathemisphere latref latitudedir latituderef"],
    "speed": ["sog speedoverground", "gs groundspeed gspeed", "speed spd velocity vel"],
    "course": ["cog courseoverground", "course crs truetrack trackangle groundtrack"],
    "heading": ["heading", "direction"],
    "vx": ["velocityx velocityeast", "vx velx xvel xvelocity ve veast vele veleast"],
    "vy": ["velocityy velocitynorth", "vy vely yvel yvelocity vn vnorth veln velnorth"],
    "vz": ["velocityz velocityup", "vz velz zvel zvelocity vu vup velu velup"],
    "vd": ["velocitydown vd vdown veld veldown"],
    "climb": ["vertrate verticalrate barorate verticalspeed climbrate rateofclimb", "geomrate"],
    "class": [
        "class classname objectclass classification",
        "shiptype vesseltype objecttype vehicletype agenttype targettype",
        "classid cls",
    ],
    "kind": ["category", "label type"],
    "mobile": ["typeofmobile"],
    "name": ["vesselname shipname", "name"],
    "callsign": ["callsign", "flight"],
}
KINDS = {
    "time": "time",
    **dict.fromkeys(("x", "y", "z", "height"), "length"),
    **dict.fromkeys(("lon", "lat", "course", "heading", "track"), "angle"),
    **dict.fromkeys(("speed", "vx", "vy", "vz", "vd", "climb"), "speed"),
}

PAIRS = {
    **dict.fromkeys(("position", "pos", "location", "coordinates", "coords", "gps"), ""),
    **dict.fromkeys(("geometry", "geom", "thegeom", "wkt", "point"), ""),
    **dict.fromkeys(("latlon", "latlng", "latlong", "latitudelongitude"), "lat"),
    **dict.fromkeys(("lonlat", "lnglat", "longlat", "longitudelatitude"), "lon"),
    "xy": "x",
}
"""Columns that may hold a whole position, with the role of its first number if the name says."""

UNUSUAL = 10
"""Ranks from here on are of other names, or of units that need converting."""


def _ranks(groups_of: dict[str, list[str]]) -> dict[str, list[tuple[str, int]]]:
    ranks: dict[str, list[tuple[str, int]]] = defaultdict(list)
    for role, groups in groups_of.items():
        for rank, group in enumerate(groups):
            for name in group.split():
                if all(role != known for known, _ in ranks[name]):
                    ranks[name].append((role, rank))
    return dict(ranks)


_USUAL_RANKS = _ranks(_USUAL)
_ALL_RANKS = _ranks({role: _USUAL.get(role, []) + _OTHER.get(role, []) for role in _USUAL | _OTHER})


def roles_of(heading: Heading) -> Iterator[tuple[str, int]]:
    """The roles that it could play, each with a rank: the lower, the likelier."""
    if usual := _USUAL_RANKS.get(heading.plain):
        yield from usual
        return
    for name in (*names_of(heading), heading.plain):
        found = [
            (role, UNUSUAL + rank)
            for role, rank in _ALL_RANKS.get(name, ())
            # `x_min` is no x in minutes.
            if name == heading.plain or _unit_suits(heading, role)
        ]
        if found:
            yield from found
            return


def _unit_suits(heading: Heading, role: str) -> bool:
    if not heading.unit or heading.is_bracketed:
        return True
    return role in KINDS and heading.unit_of(KINDS[role]) is not None
