"""A model as the layers and tables that people look at."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from roadpace.arrays import Columns, Ints
from roadpace.model import edge_tables
from roadpace.model.fitted_model import FittedModel
from roadpace.output.layer import Layer
from roadpace.output.layers.road_layers import layer_description
from roadpace.output.layers.turn_layers import map_error_layer, turn_delay_layer
from roadpace.output.styles.builder import Style
from roadpace.output.styles.carriageways import driving_side
from roadpace.output.styles.themes import PERIOD_COLUMNS, model_styles, period_column
from roadpace.roads.attributes import edge_attributes, piece_attributes
from roadpace.roads.geometry import Polylines, edge_polylines, piece_polylines
from roadpace.roads.network import Network

_BATCH_ROWS = 65_536  # a choice: cutting lines takes far more memory than the columns, so few at a time
# Pieces are many, and these follow from their other columns or are told on their edge.
_ON_EDGES_ONLY = (
    "open_to_cars",
    "limit_kph",
    "p05_s",
    "p50_s",
    "delay_s",
    "travel_time_index",
    "planning_time_index",
    "buffer_index",
    "p80_p50_ratio",
)


def model_layers(fit: FittedModel) -> Iterator[Layer]:
    """Yield `edges` and `pieces` in batches, and then the small layers."""
    network, side = fit.network, driving_side(fit.network, fit.clock.zone)
    styles = [style for period in (None, *_mapped_periods(fit)) for style in model_styles(side, period)]
    yield from _batches("edges", network, _edge_columns(fit), edge_polylines, styles)
    yield from _batches("pieces", network, _piece_columns(fit), piece_polylines, model_styles(side))
    yield Layer(
        "hourly_profile",
        edge_tables.hourly_profile(fit),
        description="The factor on all times in each local hour",
    )
    yield turn_delay_layer(fit, side)
    yield map_error_layer(fit)


def layer_facts(fit: FittedModel) -> dict[str, object]:
    """Return what a program that shows the layers needs to know about them."""
    return {
        "periods": [{"name": name, "hours": fit.clock.period_hours[name]} for name in _mapped_periods(fit)],
        "driving_side": driving_side(fit.network, fit.clock.zone),
    }


def _mapped_periods(fit: FittedModel) -> tuple[str, ...]:
    """Return the periods that get columns of their own: those in which trips were seen and timed."""
    trips = np.bincount(fit.clock.slot_period, fit.hours.trips)
    return tuple(name for name, seen in zip(fit.clock.period_names, trips, strict=True) if seen > 0)


def _edge_columns(fit: FittedModel) -> Columns:
    columns = edge_attributes(fit.network) | edge_tables.edge_columns(fit)
    for period in _mapped_periods(fit):
        in_period = edge_tables.edge_columns(fit, period)
        columns |= {period_column(name, period): in_period[name] for name in PERIOD_COLUMNS}
    return columns


def _piece_columns(fit: FittedModel) -> Columns:
    columns = piece_attributes(fit.network) | edge_tables.piece_columns(fit)
    return {name: values for name, values in columns.items() if name not in _ON_EDGES_ONLY}


def _batches(
    name: str,
    network: Network,
    columns: Columns,
    lines: Callable[[Network, Ints], Polylines],
    styles: Sequence[Style],
) -> Iterator[Layer]:
    row_count = len(columns["edge_id"])
    for first in range(0, row_count, _BATCH_ROWS):
        rows = np.arange(first, min(first + _BATCH_ROWS, row_count))
        batch = {column: values[first : first + _BATCH_ROWS] for column, values in columns.items()}
        yield Layer(name, batch, None, styles, layer_description(name, network), lines(network, rows))
