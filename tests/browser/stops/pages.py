def staff(scene):
    return {
        "worklist": "/",
        "worklist-kind": "/worklist/sign/",
        "nights": "/studies/",
        "patients": "/patients/",
        "patient": scene.patient,
        "erase-patient": f"{scene.patient}erase/",
        "result": scene.study,
        "earlier-version": f"{scene.study}v/1/",
        "oximetry": scene.oximetry,
        "failed": scene.failed,
        "clinic": "/clinic/",
        "audit": "/clinic/audit/",
    }


def review_an_event(page):
    page.keyboard.press("n")


ON_ARRIVAL = {"result": review_an_event}
