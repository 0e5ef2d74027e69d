from tests.nights import night_file

CONCLUSION = {"diagnosis": "obstructive", "severity": "mild", "adequate": "True", "next_step": "gp"}


def staff(scene):
    """A namesake of the patient has a signed group, and had a signed night that was moved."""
    gp, own = scene.gp, scene.patient.split("/")[2]
    namesake, other = gp.add_patient(scene.text), gp.add_patient("Another")
    contents = (
        night_file(events_per_hour=8),
        night_file(),
        night_file(hours=1),
        night_file(hours=0.6),
    )
    *nights, moved = [gp.upload(namesake, content) for content in contents]
    for night in (*nights, moved):
        gp.outcome(night)
    ids = [night.split("/")[2] for night in nights]
    group = gp.post(f"/patients/{namesake}/group/", data={"nights": ids}).headers["Location"]
    gp.post(f"{group}nights/{ids[2]}/", data={"pooling": "out", "reason": scene.line[:200]})
    texts = dict.fromkeys(("interpretation", "plan", "for_gp", "message"), scene.text)
    pooled = group.replace("groups", "studies")
    for version in (f"{pooled}v/2/", f"{moved}v/1/"):
        assert gp.post(
            f"{version}sign/", data=CONCLUSION | texts | {"unreviewed": "on"}
        ).is_redirect
    gp.post(f"{pooled}note/", data={"text": scene.text})
    gp.post(f"{moved}move/{other}/", data={"sure": "on"})
    return {
        "group": group,
        "gather": f"/patients/{namesake}/group/",
        "merge-with": f"/patients/{namesake}/merge/",
        "merge": f"{scene.patient}merge/{namesake}/",
        "move": f"{nights[0]}move/{own}/",
        "erase-night": f"{nights[0]}erase/",
    }
