"""Small files in the layouts that analysers, loggers and spreadsheets write, of one known truth."""

import io
import json
import zipfile
from xml.sax.saxutils import escape

import numpy as np

from support.nmea import gga, rmc
from support.surveys import NOON_S, stamp

# Channels 21 and 22 of the us plan.
TRUTH_DBM = {515: -55.0, 521: -80.0}
RBW_KHZ = 30
HERE = (42.3, -83.05)


def points(step_mhz=0.25, rbw_khz=RBW_KHZ, add_db=0.0):
    """MHz and the dBm in one RBW, of channels that are flat from edge to edge."""
    mhz = np.arange(512 + step_mhz / 2, 524, step_mhz)
    dbm = np.where(mhz < 518, *TRUTH_DBM.values()) + 10 * np.log10(rbw_khz / 6000) + add_db
    return list(zip(mhz.round(6).tolist(), dbm.round(2).tolist(), strict=True))


def rows(form, **how):
    return "".join(
        form.format(n=n, mhz=mhz, khz=mhz * 1e3, hz=mhz * 1e6, dbm=dbm, low=dbm - 9) + "\n"
        for n, (mhz, dbm) in enumerate(points(**how))
    )


def wide(times_s, between="\t"):
    levels = between.join(str(dbm) for _, dbm in points())
    head = ["Sweep", "Date", "Time", "Milliseconds", *(f"{mhz:08.3f}" for mhz, _ in points())]
    return (
        "RF Explorer CSV data file: RFExplorer PC Client - Format v005\n"
        "Start Frequency: 512.125MHZ\nStep Frequency: 250KHZ\nTotal data entries: 2\n"
        + between.join(head)
        + "".join(
            f"\n{n}\t{stamp(s, '%m/%d/%Y')}\t{stamp(s, '%T')}\t.250\t{levels}".replace(
                "\t", between
            )
            for n, s in enumerate(times_s)
        )
    )


def fftw(level="{:.2f}".format):
    """Hops that overlap, of densities in a unit that is 30 dB over dBm/Hz."""
    head = (
        "# rtl-power-fftw output\n# Acquisition start: 2024-03-14 11:59:59 UTC\n"
        "# Acquisition end: 2024-03-14 12:00:00 UTC\n#\n"
        "# frequency [Hz] power spectral density [dB/Hz]\n"
    )
    lines = [f"{mhz * 1e6:.6e} {level(db)}\n" for mhz, db in points(0.1, 0.001, 30)]
    return "\n".join(head + "".join(lines[n : n + 24]) for n in range(0, 120, 20)) + "\n\n"


def anritsu(point, setting):
    settings = [("DATE", "2024-03-14-04-12-00-00"), ("UNITS", "0.000000"), ("RBW", "0.030000")]
    settings += [(f"MKR_{n}", "0.000000") for n in range(300)]
    return (
        "<ANRITSU>\n# Begin TRACE A Setup\n"
        + "".join(setting.format(*pair) + "\n" for pair in settings)
        + f"# Setup Done\n# Begin TRACE A Data\n{rows(point)}\n# Data Done\n"
        + f"# Begin TRACE B Data\n{rows(point, add_db=30)}\n# Data Done\n"
    )


# These state their resolution bandwidth.
TRACES = {
    "Aim-TTi": "Model Type: PSA2702,\nRBW:    30kHz,\nAuto RBW:  Off,\nReference Level:   -20dBm,\n"
    "Graticule Shift: 08,\n" + rows("{mhz:09.4f},{dbm:07.2f}"),
    "R&S bench": "Type;FSV;\nVersion;1.70;\nDate;14.Mar 2024;\nCenter Freq;518000000.000000;Hz\n"
    "Ref Level;-10.000000;dBm\nRBW;30000.000000;Hz\nVBW;300000.000000;Hz\nTrace 1:;;\n"
    "Trace Mode;CLR/WRITE;\nDetector;AUTOPEAK;\nx-Unit;Hz;\ny-Unit;dBm;\nValues;48;\n"
    + rows("{hz:.0f};{dbm};{low:.2f}"),
    "R&S in volts": "Type;ESR;\nRBW;30000,000000;Hz\nx-Unit;Hz;\ny-Unit;dBµV;\nValues;48;\n"
    + rows("{hz:.0f};{dbm};", add_db=107).replace(".", ","),
    "R&S handheld": "Name,Sweep,\nDate,3/14/2024,\nTime,12:00:00,\nInstrument,FPH - 1/001,\n"
    "Center Frequency,518000000,Hz\nFrequency Offset,0,Hz\nChannel Table,- - -,\nRBW,30000,Hz\n\n"
    "Frequency [Hz],Minimum [dBm],Maximum [dBm],\n" + rows("{hz:.0f},{low:.2f},{dbm},"),
    "Keysight bench": "AllTrace\nSwept SA\nA.24.56,N9010B\n526 P26 ,01\nNumber of Points,48\n"
    "Average Type,LogPower(Video)\nRBW,30000\nRBW Filter BW,3dB\nVBW,3000\nTrace Type,Clearwrite\n"
    "X Axis Units,Hz\nY Axis Units,dBm\nDATA\n" + rows("{hz:.0f},{dbm},-1000,-1000"),
    "Keysight, log average": "RBW,30000\nAverage Type,LogPower(Video)\nTrace Type,Average\nDATA\n"
    + rows("{hz:.0f},{dbm}", add_db=-2.51),
    "Siglent": "Machine Module,SSA3021X\nY Axis Unit,dBm\nNumber of Points,48\nRBW,30000\n"
    "Trace Name,Trace A\nTrace Type,Clear Write\nTrace Data\n" + rows("{hz:.0f},{dbm}"),
    "Anritsu spa": anritsu("P_{n}={dbm:f} , {mhz:f} MHz", "{}={}"),
    "Anritsu csv": anritsu("P_{n}, {dbm:f} , {mhz:f} , MHz", "{},{}"),
    "settings below": rows("{hz:.0f},{dbm}") + "RBW,30000\n",
    "level first": "Resolution Bandwidth,30,kHz\nUnits,dBm\n" + rows("{dbm},{hz:.0f}"),
    "numbered, with a header": "RBW (kHz) = 30\nPoint  Freq (kHz)  Level (dBmV)\n"
    + rows("{n}  {khz:.1f}  {dbm}", add_db=47),
    "field strength": "RBW: 30 kHz\nMHz;dBµV/m\n"
    + "".join(f"{f};{dbm + 77.2 + 20 * np.log10(f):.2f}\n" for f, dbm in points()),
    "density": "Frequency (MHz),PSD (dBm/Hz)\n" + rows("{mhz},{dbm}", rbw_khz=0.001),
}
# These do not.
BARE_TRACES = {
    "tinySA": rows("{hz:.0f}, {dbm:f}"),
    "tinySA console": "ch> scan 512M 524M 48 3\n" + rows("{hz:.0f} {dbm:e} 0.000000 ") + "ch> ",
    "RF Explorer": rows("{mhz:.3f}\t{dbm}"),
    "decimal commas": rows("{mhz:.3f};{dbm}").replace(".", ","),
    "commas for both": rows("{mhz:.3f},{dbm}").replace(".", ","),
    "falling": "".join(reversed(rows("{mhz},{dbm}").splitlines(keepends=True))),
    "Rigol": "Trace 1\nFrequency,,Amplitude,\n" + rows("{hz:e},Hz,{dbm:e},dBm"),
    "units in cells": rows("{mhz} MHz, {dbm} dBm"),
    "FieldFox": "! FILETYPE CSV\n! TIMESTAMP Thursday, 14 March 2024 12:00:00\n! MODEL N9912A\n"
    "! DATA Freq,SA Clear-Write,SA Max Hold\n! FREQ UNIT Hz\n! DATA UNIT dBm\nBEGIN\n"
    + rows("{hz:.0f},{low:.2f},{dbm}")
    + "END\n",
    "RF Explorer, many sweeps": wide([NOON_S]),
    "RF Explorer, early": "RF Explorer CSV data file: v001\nStart Frequency: 512.125MHZ\n"
    "Step Frequency: 250KHZ\nSteps per entry: 48\n0\t" + "\t".join(str(d) for _, d in points()),
    "rows of a table": "time,freq,level\n" + rows("2024-03-14T12:00:{n:02}Z,{mhz},{dbm}"),
}

# Unix time, latitude and longitude.
WAY = [(NOON_S + 10 * n, round(42.3 + n / 1000, 3), -83.05) for n in range(3)]


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def along(form):
    return "".join(form.format(t=stamp(t), s=t, lat=lat, lon=lon) for t, lat, lon in WAY)


def feature(kind, coordinates, **said):
    return {"geometry": {"type": kind, "coordinates": coordinates}, "properties": said}


_TIMES, _PLACES = [stamp(t) for t, _, _ in WAY], [[lon, lat] for _, lat, lon in WAY]
_KML = (
    "<kml><Placemark><TimeStamp><when>2024-03-14T12:00:04Z</when></TimeStamp>"
    "<Point><coordinates>1,2</coordinates></Point></Placemark><Placemark><gx:Track>"
    + along("<when>{t}</when>")
    + along("<gx:coord>{lon} {lat} 9</gx:coord>")
    + "</gx:Track></Placemark></kml>"
)
TRACKS = {
    "GPX": "<gpx><trk><trkseg>"
    + along('<trkpt lat="{lat}" lon="{lon}"><time>{t}</time></trkpt>')
    + "</trkseg></trk></gpx>",
    "NMEA": "".join(rmc(*point) + gga(*point) for point in WAY),
    "KML": _KML,
    "KMZ": zipped({"files/icon.png": "", "doc.kml": _KML}),
    "KML places": '<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2">'
    + along(
        "<Placemark><TimeStamp><when>{t}</when></TimeStamp>"
        "<Point><coordinates> {lon},{lat},0 </coordinates></Point></Placemark>"
    )
    + "</kml>",
    "TCX": "<TrainingCenterDatabase>"
    + along(
        "<Lap><Track><Trackpoint><Time>{t}</Time><Position><LatitudeDegrees>{lat}</LatitudeDegrees>"
        "<LongitudeDegrees>{lon}</LongitudeDegrees></Position></Trackpoint>"
        "<Trackpoint><Time>{t}</Time></Trackpoint></Track></Lap>"
    )
    + "</TrainingCenterDatabase>",
    "GeoJSON line": json.dumps(feature("LineString", _PLACES, coordTimes=_TIMES)),
    "GeoJSON lines": json.dumps(
        feature("MultiLineString", [_PLACES], coordinateProperties={"times": [_TIMES]})
    ),
    "GeoJSON points": json.dumps(
        {"features": [feature("Point", [lon, lat], timestamp=t * 1000) for t, lat, lon in WAY]}
    ),
}


def xlsx(**sheets):
    """Each sheet is a list of rows, or the XML of them."""

    def cell(value):
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return f"<c><v>{value}</v></c>"

    link = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    listed = "".join(f'<sheet name="{n}" sheetId="1" r:id="{n}"/>' for n in sheets)
    links = "".join(
        f'<Relationship Id="{n}" Type="{link}/worksheet" Target="worksheets/{n}.xml"/>'
        for n in sheets
    )
    members = {
        "_rels/.rels": f'<Relationships><Relationship Id="w" Type="{link}/officeDocument" '
        'Target="xl/workbook.xml"/></Relationships>',
        "xl/workbook.xml": f'<workbook xmlns:r="{link}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
    }
    for name, table in sheets.items():
        if not isinstance(table, str):
            table = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in table)
        members[f"xl/worksheets/{name}.xml"] = (
            f"<worksheet><sheetData>{table}</sheetData></worksheet>"
        )
    return zipped(members)


def ods(table, row_attributes=""):
    def cell(value):
        if not isinstance(value, str):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        if value[:1].isdigit():
            return f'<table:table-cell office:value-type="date" office:date-value="{value}"/>'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'

    body = "".join(
        f"<table:table-row{row_attributes}>{''.join(map(cell, row))}</table:table-row>"
        for row in table
    )
    padding = (
        '<table:table-row table:number-rows-repeated="1048000">'
        '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": '<office:document-content><table:table table:name="Drive">'
            f"{body}{padding}</table:table></office:document-content>",
        }
    )
