"""Steps in a patient's care, for the apps above the one that takes them.

Each is sent in the step's transaction, with its row as the sender.
"""

from django.dispatch import Signal

# A Version, once it is its study's current one.
scored = Signal()
# A SignedReport: the clinic's own, or one that a sleep clinic has sent.
report_filed = Signal()
report_withdrawn = Signal()
# A sleep clinic's Study, with the `names` of details in which `theirs`, the practice's, differs.
details_differ = Signal()
# A Loan, with the `user`.
device_lent = Signal()
loan_cancelled = Signal()
# A Patient, with `days` on which they were set up on PAP or used it, and the `user`.
pap_used = Signal()
# A Patient, with when the set-up was `entered_at`, their other such `days`, and the `user`.
setup_removed = Signal()
