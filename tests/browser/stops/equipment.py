def staff(scene):
    gp = scene.gp
    for serial in "12":
        gp.post("/equipment/new/", data={"kind": "pap", "name": scene.line[:70], "serial": serial})
    device = scene.find(r"/equipment/[\w-]{36}/", "/equipment/")
    setup = {"device": device.split("/")[2], "mask": scene.line, "lowest_pressure": 8}
    gp.post(f"{scene.patient}therapy/setup/", data=setup | {"started_on": "2025-01-01"})
    gp.post(f"{scene.patient}therapy/review/", data={"held_on": "2025-02-01", "note": scene.text})
    return {
        "equipment": "/equipment/",
        "device": device,
        "lend": f"{scene.patient}lend/",
        "loan": scene.find(r"/equipment/loans/[\w-]{36}/", device),
        "pap-setup": f"{scene.patient}therapy/setup/",
    }
