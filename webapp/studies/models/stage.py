"""A referral's stages. They lie here because they decide on whose worklist a study is."""

from django.db import models


class Stage(models.TextChoices):
    REQUESTED = "requested"
    ACCEPTED = "accepted"
    DEVICE_OUT = "device_out", "Device out"
    RECORDED = "recorded"
    REPORTED = "reported"
    AWAITING_TREATMENT = "awaiting_treatment", "Waiting for treatment"
    AWAITING_LABORATORY = "awaiting_laboratory", "Waiting for polysomnography"
    AWAITING_REPEAT = "awaiting_repeat", "Waiting for a repeat test"
    AWAITING_APPOINTMENT = "awaiting_appointment", "Waiting for an appointment"
    ON_TREATMENT = "on_treatment", "On treatment"
    DISCHARGED = "discharged"
    DECLINED = "declined"
    WITHDRAWN = "withdrawn"


# In the triage queue: the practice waits for an outcome.
OPEN = (Stage.REQUESTED, Stage.ACCEPTED, Stage.DEVICE_OUT, Stage.RECORDED, Stage.REPORTED)
AWAITING = (
    Stage.AWAITING_TREATMENT,
    Stage.AWAITING_LABORATORY,
    Stage.AWAITING_REPEAT,
    Stage.AWAITING_APPOINTMENT,
)
ANSWERED = (*AWAITING, Stage.ON_TREATMENT, Stage.DISCHARGED)
ENDED = (Stage.DECLINED, Stage.WITHDRAWN)
# All the others.
STANDING = (*OPEN, *ANSWERED)
