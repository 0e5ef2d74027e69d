"""How a night was reviewed. The counts run on through every saved review of one scoring."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Tally:
    added: int = 0
    # Deleted, or gone with the time or the desaturation that a reviewer took out.
    removed: int = 0
    # Moved, resized or retyped.
    changed: int = 0

    def describe(self) -> str:
        return ", ".join(f"{count} {verb}" for verb, count in vars(self).items() if count)


@dataclass(frozen=True, kw_only=True)
class Review:
    # Scored from nothing, with the automatic apneas and hypopneas out of sight.
    blind: bool = False
    # What a review that is not blind began from.
    began_from: str = "the automatic scoring"
    # The stretches that stood on a reviewer's screen, and their share of the monitoring time.
    seen: tuple[tuple[float, float], ...] = ()
    seen_percent: int = 0
    # Doubtful events and plausible near misses.
    doubts_decided: int = 0
    doubts_left: int = 0
    # Apneas and hypopneas.
    events: Tally = Tally()
    desaturations: Tally = Tally()
    # Marked as awake or artefact, or cut from the start or the end.
    minutes_left_out: float = 0.0

    def describe(self) -> str:
        """For a clinician's report."""
        how = "Scored blind, from nothing" if self.blind else f"Reviewed from {self.began_from}"
        sentences = [
            f"{how}: {self.seen_percent}% of the monitoring time was looked at."
            if self.seen
            else "Edited, with no record of what was looked at."
        ]
        if doubts := self.doubts_decided + self.doubts_left:
            sentences.append(f"Uncertain events decided: {self.doubts_decided} of {doubts}.")
        tallies = {"Apneas and hypopneas": self.events, "Desaturations": self.desaturations}
        made = [f"{name}: {text}." for name, one in tallies.items() if (text := one.describe())]
        sentences += made or ["No event was changed."]
        if self.minutes_left_out:
            sentences.append(f"Time left out by the reviewer: {self.minutes_left_out:g} min.")
        return " ".join(sentences)
