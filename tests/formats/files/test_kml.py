import zipfile

import pytest

from groundstation.documents import DocumentError
from groundstation.formats.files import kml
from groundstation.formats.files.archive import MAX_MEMBER_BYTES, MAX_MEMBERS
from groundstation.formats.files.xml import MAX_DEPTH, MAX_ELEMENTS, MAX_XML_BYTES, is_xml
from tests.support.archives import zipped

RING = "<LinearRing><coordinates>8,47 9,47 9,48 8,47</coordinates></LinearRing>"
DOCUMENT = f"""<kml xmlns="http://www.opengis.net/kml/2.2"><Folder><name>Folder</name>
<Placemark><name>Café</name><MultiGeometry>
<LineString><gx:altitudeMode>absolute</gx:altitudeMode><coordinates>
  -121.5, 45.7, 250
  -121.4,45.8</coordinates></LineString>
<Polygon><outerBoundaryIs>{RING}</outerBoundaryIs><innerBoundaryIs>{RING}</innerBoundaryIs></Polygon>
</MultiGeometry></Placemark></Folder></kml>"""


@pytest.mark.parametrize(
    "raw",
    [
        DOCUMENT.encode(),
        DOCUMENT.encode("utf-16"),
        DOCUMENT.encode("cp1252"),
        ('\ufeff\n<?xml version="1.0" encoding="UTF-16"?>' + DOCUMENT).encode(),
        ('<?xml version="1.0" encoding="cp850"?>' + DOCUMENT).encode("cp850"),
        zipped({"icon.png": "", "route.KML": DOCUMENT, "doc.kml": "<kml/>"}),
    ],
    ids=["utf-8", "utf-16", "legacy", "wrongly declared", "declared", "kmz"],
)
def test_shapes_are_read_latitude_first_with_their_placemarks_name(raw):
    document = kml.read_kml(raw)
    corners = [(47, 8, None), (47, 9, None), (48, 9, None)]
    assert kml.lines(document) == [("Café", "absolute", [(45.7, -121.5, 250), (45.8, -121.4, None)])]
    assert kml.polygons(document) == [("Café", corners, [corners])]
    assert is_xml(raw) != raw.startswith(b"PK")


REFUSED = {
    "DOCTYPE": b'<!DOCTYPE k [<!ENTITY a SYSTEM "other.txt">]><kml>&a;</kml>',
    "undefined entity": b"<kml>&a;</kml>",
    "line 2: not XML": b"<kml>\n</Folder>",
    "nested more than": b"<a>" * (MAX_DEPTH + 1),
    "elements": b"<kml>" + b"<a/>" * MAX_ELEMENTS,
    "XML is larger": b"<kml>" + b" " * MAX_XML_BYTES,
    "unpacks to more": zipped({"doc.kml": b" " * (MAX_MEMBER_BYTES + 1)}),
    "more than 1000 files": zipped({f"{n}.kml": "" for n in range(MAX_MEMBERS + 1)}),
    "deflate": zipped({"doc.kml": DOCUMENT}, zipfile.ZIP_BZIP2),
    "cut short": zipped({"doc.kml": DOCUMENT})[:-30],
    "is damaged": zipped({"doc.kml": DOCUMENT}, zipfile.ZIP_STORED).replace(b"Folder", b"folder"),
    "no .kml": zipped({"a.txt": ""}),
    "longitude first": b"<kml><LineString><coordinates>45.7,-121.5</coordinates></LineString></kml>",
    "point 2: got 'nan,1'": b"<kml><LineString><coordinates>1,1 nan,1</coordinates></LineString></kml>",
}


@pytest.mark.parametrize("reason", REFUSED)
def test_a_refusal_names_its_cause(reason):
    with pytest.raises(DocumentError, match=reason):
        kml.lines(kml.read_kml(REFUSED[reason]))
