"""List the nights that a batch's files hold, and give each its own files."""

from dataclasses import dataclass, field

from scoring.indices.summary import MIN_INDEX_HOURS
from scoring.model.errors import Cause, InputError
from scoring.model.recording import Role
from scoring.readers.contents import Entry, open_entries
from scoring.readers.part import NotARecording
from scoring.readers.refusals import NoUsableChannel
from scoring.readers.roles import SCORED_ROLES
from scoring.readers.sharing import Share, share_out
from webapp.intake import splitting
from webapp.intake.models import BatchNight, LeftOut, UploadBatch
from webapp.studies.groups import MAX_NIGHTS
from webapp.tasks import progress
from webapp.uploads import receiving
from webapp.uploads.models import ChannelChoice, Upload, device_key

TOO_SHORT = "The recording is too short to use."


@dataclass
class Listed:
    row: BatchNight
    files: list[Upload]
    # It was cut from an archive that holds other nights too.
    is_of_a_device: bool

    @property
    def is_labelled(self) -> bool:
        return any(Role(signal) in SCORED_ROLES for signal in self.row.signals)


@dataclass
class Listing:
    nights: list[Listed] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    # What was cut from the files, and those of them that are needed no longer.
    drafts: list[Upload] = field(default_factory=list)
    spent: list[Upload] = field(default_factory=list)
    # Why there is no night.
    refusal: InputError | None = None


def list_nights(batch: UploadBatch, files: list[Upload]) -> Listing:
    """Raises InputError if the files cannot be opened."""
    earlier = _sent_before(batch)
    listing = _list(batch, files, earlier)
    if earlier and not listing.nights:
        # Alone they are refused with their own cause.
        return _list(batch, files, [])
    return listing


def _sent_before(batch: UploadBatch) -> list[Upload]:
    """A file that a patient forgot may belong to one of these."""
    if batch.link is None:
        return []
    sent = batch.link.uploads.filter(study__patient=batch.patient_id, is_sidecar=False)
    latest = sent.filter(copy_of=None, needs_split=False).order_by("-study__created_at", "position")
    return list(latest[:MAX_NIGHTS])


def _list(batch: UploadBatch, files: list[Upload], earlier: list[Upload]) -> Listing:
    # Of two copies the later is passed over, so the new files come first.
    sources, settings = files + earlier, batch.options.settings
    paths = receiving.fetch(sources, progress.scratch())
    with open_entries(paths, settings, [one.name for one in sources]) as entries:
        found = share_out(entries, settings)
        listing = Listing(refusal=found.refusal)
        rest = [pair for pair in found.rest if pair[0].file <= len(files)]
        listing.left_out = splitting.list_left_out(rest)
        new = [one for one in found.shares if any(s.entry.file <= len(files) for s in one.spans)]
        usable = [share for share in new if _can_take(batch, share, listing, len(new) == 1)]
        if not usable:
            return listing
        listing.refusal = None
        for done, share in enumerate(usable):
            progress.report(done / len(usable))
            _add(batch, share, sources, len(files), found.shares, listing)
        kept = [pair for pair in rest if pair[0].member and splitting.is_readable(pair[0])]
        if any(splitting.matters(*pair) for pair in kept):
            members = [entry for entry, _ in kept]
            listing.drafts.append(splitting.cut_out(batch, members, position=len(files)))
        whole = {entry.file for share in usable for entry in share.entries if not entry.member}
        stays = {entry.file for entry, _ in rest if not entry.member and _is_kept(batch, entry)}
        listing.spent = [one for n, one in enumerate(files, 1) if n not in whole | stays]
    return listing


def _can_take(batch: UploadBatch, share: Share, listing: Listing, is_alone: bool) -> bool:
    """Staff get a night that fails with its cause. A patient is asked for another at once."""
    refusal: InputError | None = None
    if not all(splitting.is_readable(entry) for entry in share.entries):
        refusal = InputError("The ZIP is damaged or cut off. Pack the files again.")
    elif batch.link and share.night.hours < MIN_INDEX_HOURS:
        refusal = share.refusal(batch.options.settings) or InputError(
            TOO_SHORT, code=Cause.TOO_SHORT
        )
    elif batch.link and (is_alone or not SCORED_ROLES & set(share.night.signals)):
        refusal = share.refusal(batch.options.settings)
        if isinstance(refusal, NoUsableChannel) and _is_remembered(batch, refusal):
            refusal = None
    if refusal:
        listing.refusal = refusal
        listing.left_out.append(LeftOut(share.spans[0].entry.name, str(refusal), refusal.code))
    return refusal is None


def _is_remembered(batch: UploadBatch, refusal: NoUsableChannel) -> bool:
    known = ChannelChoice.objects.filter(clinic=batch.clinic_id)
    return (
        refusal.code is Cause.UNKNOWN_CHANNELS
        and known.filter(device_key=device_key(refusal.labels)).exists()
    )


def _is_kept(batch: UploadBatch, entry: Entry) -> bool:
    """A patient is told that a photo or a letter is of no use, and it is not kept."""
    return not (batch.link and isinstance(entry.refusal, NotARecording))


def _add(
    batch: UploadBatch,
    share: Share,
    sources: list[Upload],
    new_count: int,
    shares: list[Share],
    listing: Listing,
) -> None:
    row, own = splitting.describe(batch, share), []
    is_of_a_device = False
    for index, entries in splitting.by_file(share.entries).items():
        source = sources[index]
        if index >= new_count:
            row.completes.append(str(source.pk))
            continue
        checksum = splitting.recording_checksum(share, entries, source)
        if entries[0].member:
            is_of_a_device |= any(
                span.entry.file == index + 1
                for other in shares
                if other is not share
                for span in other.spans
            )
            fields = {"position": source.position, "recording_sha256": checksum}
            source = splitting.cut_out(batch, entries, share.night.start, **fields)
            listing.drafts.append(source)
        source.recording_sha256 = checksum
        own.append(source)
    listing.nights.append(Listed(row, own, is_of_a_device))
