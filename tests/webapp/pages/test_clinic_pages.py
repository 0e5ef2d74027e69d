def test_the_audit_trail_says_who_saw_changed_exported_and_shared(
    gp, administrator, specialist, outsider, study, refer
):
    version = study.current.get_absolute_url()
    refer(study)
    specialist.get(version)
    gp.get(version)
    gp.review(study, delete=1)
    gp.sign(study)
    gp.get(f"{version}as/summary.csv")
    gp.post(f"{study.get_absolute_url()}v/2/share/", {"days": 3})
    trail = administrator.text("/clinic/audit/")
    for action in ("Uploaded", "Saw version 1", "Edited", "Signed", "Exported summary", "Shared"):
        assert action in trail
    theirs = specialist.text("/clinic/audit/")
    assert ("Saw version 1" in theirs, "Exported" in theirs) == (True, False)
    assert "Nothing has happened" in outsider.text("/clinic/audit/")
