def staff(scene):
    return {"share": f"{scene.study}v/2/share/", "templates": "/studies/templates/"}


def public(scene):
    link = scene.gp.secret_from(f"{scene.study}v/2/share/", days=1)
    return {"not-found": "/r/none/", "birth-date": link, "patients-view": link}


def give_the_birth_date(page):
    page.get_by_label("Your date of birth").fill("1960-04-23")
    page.get_by_role("button").click()
    page.get_by_text("What happens next").wait_for()


ON_ARRIVAL = {"patients-view": give_the_birth_date}
