"""Why files hold nothing to score, and what to do next."""

from collections.abc import Mapping, Sequence

from scoring.model.errors import Cause, InputError
from scoring.readers import limits
from scoring.readers.contents import Entry
from scoring.readers.labels import Meaning
from scoring.readers.part import BLANK, HYPNOGRAM, Device, Housekeeping, NotARecording
from scoring.readers.roles import Choice, quote
from scoring.readers.therapy.makers import OtherMaker, other_maker


class NoUsableChannel(InputError):
    """Carries the labels, so that the site can offer them to choose from."""

    def __init__(
        self, message: str, labels: tuple[str, ...] = (), code: Cause | None = None
    ) -> None:
        super().__init__(message, code=code)
        self.labels = labels


def nothing_to_score(entries: Sequence[Entry], choices: Mapping[Entry, Choice]) -> InputError:
    """The cause that lies with the file most likely to have been meant as the night."""
    parts = [entry.part for entry in choices if entry.part]
    refusals = [entry.refusal for entry in entries if entry.refusal]
    broken = [one for one in refusals if not isinstance(one, NotARecording)]
    maker = other_maker(entry.source.path for entry in entries if entry.source)
    # One damaged file says more by its own cause.
    if maker and (len(entries) > 1 or not (broken or parts)):
        return OtherMaker(maker)
    signals = [signal for part in parts for signal in part.signals]
    labels = tuple(dict.fromkeys(signal.label for signal in signals))
    if parts and all(part.device is Device.RESMED_PAP for part in parts) and not broken:
        return NoUsableChannel(
            "This holds a PAP machine's events, pressures or empty oximetry, but not its flow. "
            "Send the whole card, or the night's file that ends in BRP.edf. The machine stores "
            "the flow only while its card is in.",
            labels,
            Cause.SIDE_FILE,
        )
    if labels:
        problems = {k: why for choice in choices.values() for k, why in choice.problems.items()}
        oximetry = [problems.get(s.label, "") for s in signals if s.meaning is Meaning.SPO2]
        reasons = [f"The channel {label!r} {why}." for label, why in problems.items()]
        step = "Choose the channels by hand, or send the file with the night's signals."
        code = Cause.UNKNOWN_CHANNELS
        if any("too few" in why for why in oximetry):
            step, code = limits.RECORD_OFTENER, Cause.SPOT_READINGS
        elif BLANK in oximetry:
            step, code = "Check that the sensor sits well, and repeat the night.", Cause.SENSOR_OFF
        held = f"There is no usable airflow or SpO2 channel among {quote(labels)}."
        return NoUsableChannel(" ".join([held, *reasons[:3], step]), labels, code)
    if broken:
        return broken[0]
    if parts and all(part.format == HYPNOGRAM for part in parts):
        return InputError(
            "The file is a hypnogram: it holds sleep stages, and no signals. Send it together "
            "with the night's recording.",
            code=Cause.SIDE_FILE,
        )
    if parts:
        return InputError(
            "The file holds only events or sleep stages, and no signals. Send the night's "
            "recording with it or instead: that is the larger file.",
            code=Cause.SIDE_FILE,
        )
    refusals.sort(key=lambda refusal: isinstance(refusal, Housekeeping))
    if not any(entry.container for entry in entries):
        return refusals[0]
    if any(refusal.code is Cause.DAILY_SUMMARY for refusal in refusals):
        return InputError(
            "The card holds a PAP machine's daily summary, but no night: the machine stores the "
            "flow only while its card is in. The summary can be read under PAP, or with "
            "`eupnea therapy`.",
            code=Cause.DAILY_SUMMARY,
        )
    example = f" Of one of its files: {refusals[0]}" if refusals else " It is empty."
    return InputError(
        f"The ZIP or folder holds no recording.{example}",
        code=refusals[0].code if refusals else Cause.EMPTY,
    )
