"""How large a network may be. Each limit is a judgement, set well above real use to stop a mistake early."""

import math

import numpy as np

from roadpace.arrays import Floats
from roadpace.errors import InputError

PIECE_LENGTH_RANGE_M = (1.0, 100_000.0)
MOST_PIECES = 30_000_000
MOST_ARMS = 100  # roads at one junction; its turns grow with the square
FARTHEST_FROM_CENTRE_M = 2_500_000.0  # where the projection stretches lengths by 4%

MOST_FILE_BYTES = 4_000_000_000
MOST_HIGHWAY_TEXT_BYTES = 2_000_000_000  # of an OSM file's highways as OPL: about 50 million points

MOST_DOWNLOAD_KM2 = 25_000  # ten full tiles; the public servers are shared
MOST_DOWNLOAD_TILES = 60  # a long, thin area needs many tiles for its size
MOST_ANSWER_BYTES = 1_000_000_000


def check_piece_length(piece_length_m: float) -> None:
    """Refuse a piece length that makes no sense on any network."""
    shortest, longest = PIECE_LENGTH_RANGE_M
    if not shortest <= piece_length_m <= longest:
        raise InputError(
            f"The piece length must be between {shortest:g} and {longest:,.0f} metres, not {piece_length_m}. "
            "Set it with --piece-length (piece_length_m in Python); 50 suits most cities."
        )


def check_piece_count(edge_length_m: Floats, piece_length_m: float) -> None:
    """Refuse a piece length that would cut these edges into too many pieces."""
    check_piece_length(piece_length_m)
    count = int(np.maximum(1, np.rint(edge_length_m / piece_length_m)).sum())
    if count > MOST_PIECES:
        enough_m = math.ceil(edge_length_m.sum() / max(MOST_PIECES - len(edge_length_m), 1))
        raise InputError(
            f"Pieces of {piece_length_m:g} m would make {count:,} pieces, and the limit is {MOST_PIECES:,}. "
            f"Use a smaller area, or a --piece-length (piece_length_m in Python) of {enough_m} or more."
        )
