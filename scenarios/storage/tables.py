"""The tables of a run, each declared once. `docs/results.md` explains their columns.

To add a column, declare it at the end of its table with `later=True`, and record it. A run that
was stored without it then opens with that column empty. A whole table is added in the same way.
"""

import json
from dataclasses import dataclass
from functools import cache

import pyarrow as pa

INT = pa.int64()
FLOAT = pa.float64()
TEXT = pa.string()
BOOL = pa.bool_()
SHAPE = pa.binary()  # well-known binary


@dataclass(frozen=True)
class Column:
    """One column of a table. It is `later` if the first release did not write it."""

    name: str
    type: pa.DataType = FLOAT
    later: bool = False


COLUMNS: dict[str, tuple[Column, ...]] = {
    "rounds": (
        Column("round", INT),
        Column("time"),
        Column("mechanism", TEXT),
        Column("buyers", INT),
        Column("sellers", INT),
        Column("served", INT),
        Column("welfare"),
        Column("charges"),
        Column("payments"),
        Column("revenue"),
        Column("treasury"),
        Column("new_buyers", INT),
        Column("channels_wanted", INT),
        Column("channels_leased", INT),
        Column("channels_sold", INT),
        Column("refunds"),
        Column("value_lost"),
        Column("keep"),
        Column("bid_error"),
        Column("ask_error"),
        Column("truthful_welfare"),
        Column("optimum"),
        Column("optimum_bound"),
        Column("efficiency"),
        Column("r2"),
        Column("notes", TEXT),
        Column("no_switch_served", later=True),
        Column("no_switch_welfare", later=True),
        Column("no_switch_revenue", later=True),
        Column("participation_costs", later=True),
        Column("prepaid_lots", later=True),
        Column("relet_leases", later=True),
        Column("relet_charges", later=True),
        Column("reserve", later=True),
        Column("fee", later=True),
        Column("cap", INT, later=True),
        Column("fees", later=True),
        Column("credits", later=True),
    ),
    "orders": (
        Column("round", INT),
        Column("order", TEXT),
        Column("agent", TEXT),
        Column("population", TEXT),
        Column("side", TEXT),
        Column("submitted"),
        Column("value"),
        Column("price"),
        Column("channels", INT),
        Column("traded", INT),
        Column("transfer"),
        Column("start"),
        Column("end"),
        Column("x"),
        Column("y"),
        Column("strict", BOOL),
        Column("band", TEXT),
        Column("frequency", TEXT),
        Column("license", TEXT),
        Column("area"),
        Column("interference_distance"),
        Column("reported_channels", INT, later=True),
        Column("useful_channels", INT, later=True),
        Column("needed_end", later=True),
        Column("radius", later=True),
        Column("reported_radius", later=True),
        Column("participation_cost", later=True),
        Column("budget", later=True),
        Column("power_dbm", later=True),
        Column("height", later=True),
        Column("site_id", TEXT, later=True),
        Column("reason", TEXT, later=True),
        Column("credit", later=True),
        Column("entered_bid", later=True),
        Column("mechanism_charge", later=True),
    ),
    "leases": (
        Column("round", INT),
        Column("buyer", TEXT),
        Column("seller", TEXT),
        Column("frequency", TEXT),
        Column("channel", INT),
        Column("start"),
        Column("end"),
        Column("interference_distance"),
        Column("geometry", SHAPE),
        Column("buyer_agent", TEXT),
        Column("seller_agent", TEXT),
        Column("value"),
        Column("charge"),
        Column("granted_end"),
        Column("refund"),
        Column("value_lost"),
        Column("power_dbm", later=True),
        Column("height", later=True),
        Column("mhz", later=True),
        Column("site_id", TEXT, later=True),
        Column("prepaid", BOOL, later=True),
        Column("interference_dbm", later=True),
        Column("uncounted_dbm", later=True),
    ),
    "licenses": (
        Column("license", TEXT),
        Column("round", INT),
        Column("population", TEXT),
        Column("area"),
        Column("radius"),
        Column("geometry", SHAPE),
    ),
    "switches": (
        Column("round", INT),
        Column("kind", TEXT),
        Column("before", TEXT),
        Column("after", TEXT),
        Column("reason", TEXT),
        Column("evidence", TEXT),
    ),
    "priors": (
        Column("round", INT),
        Column("side", TEXT),
        Column("population", TEXT),
        Column("price"),
        Column("estimated"),
        Column("true"),
        Column("estimated_virtual"),
        Column("true_virtual"),
    ),
    "learning": (
        Column("round", INT),
        Column("side", TEXT),
        Column("population", TEXT),
        Column("agent", TEXT),
        Column("part", INT),
        Column("strategy", TEXT),
        Column("share"),
        Column("band", INT),
        Column("orders"),
        Column("value"),
        Column("price"),
        Column("price_ratio"),
        Column("profit"),
        Column("favored"),
        Column("favored_wait"),
        Column("action_span"),
        Column("regret"),
        Column("deviation_gain"),
        Column("placed", later=True),
        Column("favored_channels", later=True),
        Column("favored_duration", later=True),
        Column("favored_radius", later=True),
        Column("favored_out", later=True),
    ),
    "deviations": (
        Column("round", INT, later=True),
        Column("side", TEXT, later=True),
        Column("population", TEXT, later=True),
        Column("agent", TEXT, later=True),
        Column("gain", later=True),
    ),
    "protected": (
        Column("round", INT, later=True),
        Column("area", TEXT, later=True),
        Column("frequency", TEXT, later=True),
        Column("channel", INT, later=True),
        Column("time", later=True),
        Column("interference_dbm", later=True),
        Column("uncounted_dbm", later=True),
        Column("limit_dbm", later=True),
    ),
    "protected_areas": (
        Column("round", INT, later=True),
        Column("area", TEXT, later=True),
        Column("limit_dbm", later=True),
        Column("height", later=True),
        Column("frequencies", TEXT, later=True),
        Column("geometry", SHAPE, later=True),
    ),
    "links": (
        Column("round", INT, later=True),
        Column("source", TEXT, later=True),
        Column("target", TEXT, later=True),
        Column("frequency", TEXT, later=True),
        Column("loss_db", later=True),
    ),
    "unlisted": (
        Column("round", INT, later=True),
        Column("order", TEXT, later=True),
        Column("agent", TEXT, later=True),
        Column("population", TEXT, later=True),
        Column("side", TEXT, later=True),
        Column("submitted", later=True),
        Column("value", later=True),
        Column("price", later=True),
        Column("channels", INT, later=True),
        Column("x", later=True),
        Column("y", later=True),
        Column("reason", TEXT, later=True),
    ),
}


def column_names(table: str) -> list[str]:
    """The columns that a run writes today."""
    return [column.name for column in COLUMNS[table]]


def first_columns(table: str) -> list[str]:
    """The columns that every run has, however old it is."""
    return [column.name for column in COLUMNS[table] if not column.later]


@cache
def schema_of(table: str, crs: str | None) -> pa.Schema:
    """A table's Arrow schema. One with a geometry is GeoParquet, in `crs` or else planar."""
    schema = pa.schema([(column.name, column.type) for column in COLUMNS[table]])
    if "geometry" not in schema.names:
        return schema
    system = None
    if crs:
        from pyproj import CRS

        system = CRS(crs).to_json_dict()
    geometry: dict[str, object] = {"encoding": "WKB", "geometry_types": [], "crs": system}
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": geometry}}
    return schema.with_metadata({"geo": json.dumps(geo)})
