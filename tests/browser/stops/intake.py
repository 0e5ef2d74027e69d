from tests.nights import with_header
from tests.reference import reference
from tests.uploads import oximetry, packed


def device(scene):
    named = with_header(oximetry(1), patient=scene.line)
    return packed(**{scene.line.replace("/", ""): named, "b": oximetry(2), "c": b"%PDF"})


def staff(scene):
    gp, patient = scene.gp, scene.patient.split("/")[2]
    return {
        "upload": "/upload/",
        "upload-nights": gp.upload_in_chunks(patient, device(scene), scene.text),
        "upload-refused": gp.upload_in_chunks(patient, b"%PDF", scene.text),
        "upload-halfway": gp.send_chunks(patient, oximetry(3), scene.text),
    }


def public(scene):
    link = scene.gp.secret_from(f"{scene.patient}link/")

    def send(*contents):
        files = [("recordings", (scene.text, content)) for content in contents]
        page = scene.gp.post(link, files=files).headers["Location"]
        scene.gp.get(page)
        return page

    return {"send": link, "send-nights": send(device(scene)), "sent": send(oximetry(4), b"%PDF")}


def choose_a_file(page):
    page.set_input_files("[type=file]", reference("apnea-ecg/a03.edf"))
    page.locator("[data-part=found] button").first.wait_for()


ON_ARRIVAL = {"upload": choose_a_file}
