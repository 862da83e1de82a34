"""The elements that most switched access tariffs have. The rate sheet offers them, and they can be renamed."""

from typing import NamedTuple

from common.vocabulary import Route, Unit


class Element(NamedTuple):
    """A row of the sheet: an element, and the qualifiers that do not run across it."""

    element: str
    unit: str
    route: str = ""
    meet_point: bool = False
    affiliated: bool | None = None
    area: str = ""
    service: str = ""


USUAL = (
    Element("local_switching", Unit.MINUTE),
    Element("carrier_common_line", Unit.MINUTE),
    Element("information_surcharge", Unit.MINUTE),
    Element("common_trunk_port", Unit.MINUTE, Route.TANDEM),
    Element("tandem_switching", Unit.MINUTE, Route.TANDEM),
    Element("transport_termination", Unit.MINUTE, Route.TANDEM),
    Element("transport_facility", Unit.MINUTE_MILE, Route.TANDEM, meet_point=True),
    Element("common_multiplexing", Unit.MINUTE, Route.TANDEM),
    Element("toll_free_query", Unit.QUERY),
    Element("entrance_facility_ds1", Unit.MONTH),
    Element("entrance_facility_ds3", Unit.MONTH),
    Element("direct_trunk_termination_ds1", Unit.MONTH),
    Element("direct_trunk_mileage_ds1", Unit.MONTH_MILE, meet_point=True),
    Element("dedicated_trunk_port_ds1", Unit.MONTH),
    Element("access_order", Unit.EACH),
    Element("installation", Unit.EACH),
)
