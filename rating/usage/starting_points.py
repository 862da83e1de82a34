"""Layouts to start from, as the layout form would hold them. None has been tried on a file from a real switch."""

from typing import Any

SWITCHES = {
    "broadworks": "BroadWorks",
    "cucm": "Cisco CUCM",
    "metaswitch": "Metaswitch",
    "ribbon": "Ribbon",
    "sansay": "Sansay",
}
STARTING_POINTS: dict[str, dict[str, Any]] = {
    "broadworks": {
        "separator": ",",
        "backslash_escapes": True,
        "ragged": True,
        "call_types": "Normal",
        "places": {
            "call_id": "1",
            "record_type": "3",
            "direction": "6",
            "calling": "7",
            "called": "9",
            "start": "10",
            "utc_offset": "11",
            "answered": "12",
            "answer": "13",
            "end": "14",
            "cic": "17",
            "trunk_group": "24",
        },
    },
    "cucm": {
        "shape": "header",
        "places": {
            "start": "dateTimeOrigination",
            "answer": "dateTimeConnect",
            "end": "dateTimeDisconnect",
            "calling": "callingPartyNumber",
            "called": "finalCalledPartyNumber",
            "trunk_group": "origDeviceName",
        },
    },
    "metaswitch": {
        "shape": "xml",
        "record_element": "Call",
        "places": {
            "sequence": "@seqnum",
            "start": "ICSeizeTime",
            "answer": "ConnectTime",
            "end": "ReleaseTime",
            "calling": "RoutingInfo/CallingPartyAddr",
            "called": "RoutingInfo/DestAddr",
            "cic": "CarrierSelectInfo/CarrierId",
            "channel": "OrigParty/@trunkGroupId",
            "destination_channel": "TermParty/@trunkGroupId",
        },
    },
    "ribbon": {
        "separator": ",",
        "ragged": True,
        "call_types": "STOP",
        "unit": "hundredths",
        "places": {
            "record_type": "1",
            "recording_point": "2",
            "call_id": "3",
            "date": "4",
            "start": "5",
            "seconds": "8",
            "calling": "9",
            "called": "10",
            "trunk_group": "11",
        },
    },
    "sansay": {
        "separator": ";",
        "ragged": True,
        "call_types": "R",
        "places": {
            "sequence": "1",
            "record_type": "3",
            "start": "7",
            "answer": "8",
            "end": "9",
            "minutes_west": "10",
            "channel": "14",
            "calling": "16",
            "called": "18",
            "destination_channel": "33",
            "talk_seconds": "54",
        },
    },
}
