import re

RULES = ("urgent_index", "soon_index", "hypoxemia_percent", "central_index", "overdue_days")
RULES += ("urgent_epworth", "soon_epworth")


def staff(scene):
    gp, clinics = scene.gp, f"{scene.study}refer/"
    gp.post("/triage/rules/", data=dict.fromkeys(RULES, 20) | {"flags": scene.text})
    own = rf'{clinics}[\w-]+/(?=">{re.escape(scene.line[:3])})'
    refer = gp.get(clinics).headers.get("Location") or scene.find(own, clinics)
    gp.post(refer, data=dict.fromkeys(("symptoms", "device", "question"), scene.text))
    referral = scene.find(r"/triage/[\w-]{36}/", "/triage/")
    sent = referral.replace("triage", "referrals")
    return {
        "request": f"{scene.patient}refer/{refer.split('/')[-2]}/",
        "decline": f"{referral}decline/",
        "sent-list": "/referrals/",
        "sent": sent,
        "withdraw": f"{sent}withdraw/",
        "service": "/service/",
        "clinics": clinics,
        "refer": refer,
        "triage": "/triage/",
        "referral": referral,
        "rules": "/triage/rules/",
    }
