"""Score a home sleep apnea recording. The names here are the whole public interface."""

from typing import TYPE_CHECKING, Any

from scoring.model.errors import InputError
from scoring.model.recording import Channel, Recording
from scoring.model.result import Result
from scoring.model.settings import AbosaOptions, Settings

if TYPE_CHECKING:
    from scoring.pipeline.score import score_files, score_imported, score_recording

__all__ = [
    "AbosaOptions",
    "Channel",
    "InputError",
    "Recording",
    "Result",
    "Settings",
    "score_files",
    "score_imported",
    "score_recording",
]


def __getattr__(name: str) -> Any:
    # The pipeline brings in SciPy, a second's wait that reading a stored result does not need.
    if name in __all__:
        from scoring.pipeline import score

        return getattr(score, name)
    raise AttributeError(f"module 'scoring' has no attribute {name!r}")
