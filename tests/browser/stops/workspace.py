from tests.reviewing import drawn, press


def staff(scene):
    scorer = scene.find(r'(?<=name="scorers" value=")\d+', f"{scene.study}scorings/audit/")
    scene.gp.post(f"{scene.with_eeg}scorings/audit/", data={"reference": scorer})
    return {
        "workspace": f"{scene.study}review/",
        "workspace-oximetry": f"{scene.oximetry}review/",
        "workspace-blind": f"{scene.with_eeg}blind/",
        "compare-scorings": f"{scene.study}scorings/compare/1/2/",
        "import-scoring": f"{scene.study}scorings/import/",
        "assign-audit": f"{scene.study}scorings/audit/",
        "scorers": "/agreement/scorers/",
        "agreement": "/agreement/",
    }


ON_ARRIVAL = {
    "workspace": lambda page: press(drawn(page), *"nnnnnnnn"),
    "workspace-oximetry": drawn,
    "workspace-blind": drawn,
    "compare-scorings": lambda page: press(drawn(page), "j"),
}
