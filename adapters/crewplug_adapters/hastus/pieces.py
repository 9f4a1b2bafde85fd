"""Pieces of driving, and trips cut at their ends. No id links the two: they match on block and time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from crewplug_adapters.common.rows import Row
from crewplug_adapters.hastus.runs import Run


class Piece(NamedTuple):
    run: Run
    block: str
    start: int
    end: int
    start_place: str
    end_place: str
    row: Row


class Part(NamedTuple):
    """A trip, or the stretch of it that one piece drives. `run` is None if no one does."""

    run: Run | None
    start: int
    end: int
    start_place: str
    end_place: str


class Pieces:
    """All the runs' pieces of driving, by run and by block."""

    def __init__(self, runs: list[Run], trips: list[Row]) -> None:
        self._spellings: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        for block, area in {(trip["block_id"] or "", trip["area"] or "") for trip in trips}:
            for spelling in _spellings(block):
                self._spellings[spelling][block].add(area)
        self._of_run: dict[Run, list[Piece]] = defaultdict(list)
        self._of_block: dict[str, list[Piece]] = defaultdict(list)
        for run in runs:
            for row in run.meaning("drive"):
                block = self._block(run, row["activity_name"] or "")
                piece = Piece(
                    run, block, row["start_time"], row["end_time"], row["start_place"], row["end_place"], row
                )
                self._of_run[run].append(piece)
                self._of_block[block].append(piece)

    def starting(self, run: Run, block: str, start: int, end: int) -> Piece | None:
        """The run's piece in which a trip starts; if there is a choice, one that holds all of it."""
        pieces = [piece for piece in self._of_run[run] if piece.block == block and piece.start <= start]
        whole = (piece for piece in pieces if end <= piece.end)
        return next(whole, None) or next((piece for piece in pieces if start < piece.end), None)

    def of_run(self, run: Run) -> list[Piece]:
        return self._of_run[run]

    def nearest_block(self, run: Run, start: int, end: int) -> str:
        def distance(piece: Piece) -> int:
            return max(piece.start - start, 0) + max(end - piece.end, 0)

        return min(self._of_run[run], key=distance).block if self._of_run[run] else ""

    def cut(self, trip: Row, piece: Piece) -> Iterator[Part]:
        """Cut a trip at its reliefs. The export lists it once, whole, under the run whose `piece`
        starts it.
        """
        start, place, end = trip["start_time"], trip["start_place"], trip["end_time"]
        while piece.end < end:
            yield Part(piece.run, start, piece.end, place, piece.end_place)
            start, place = piece.end, piece.end_place
            later = [
                other for other in self._of_block[piece.block] if other.end > start and other.start < end
            ]
            if not later:
                yield Part(None, start, end, place, trip["end_place"])
                return
            piece = _relief(piece, later)
            if piece.start > start:
                if piece.start_place != place:
                    yield Part(None, start, piece.start, place, piece.start_place)
                start, place = piece.start, piece.start_place
        yield Part(piece.run, start, end, place, trip["end_place"])

    def _block(self, run: Run, name: str) -> str:
        """The block of the trips file that a piece's name means: the run's own first, then its area's."""
        areas = self._spellings.get(_squeezed(name), {})

        def likeness(block: str) -> tuple[bool, ...]:
            return block in run.blocks, run.key.area in areas[block], block == name, len(block) <= len(name)

        return max(sorted(areas), key=likeness, default=name)


def _relief(piece: Piece, later: list[Piece]) -> Piece:
    """The piece that takes over: the nearest in time.

    Two garages may each have a block of the same name, so the place and the schedule break ties.
    """

    def distance(other: Piece) -> tuple[int, bool, bool]:
        is_elsewhere = other.start_place != piece.end_place
        return abs(other.start - piece.end), is_elsewhere, other.run.key.schedule != piece.run.key.schedule

    return min(later, key=distance)


def _squeezed(block: str) -> str:
    return "".join(block.split()).casefold().removesuffix(".0")


def _spellings(block: str) -> Iterable[str]:
    """The names by which a piece may refer to a block: with or without its garage letter."""
    squeezed = _squeezed(block)
    return {squeezed, squeezed[1:]} if squeezed[:1].isalpha() and squeezed[1:] else {squeezed}
