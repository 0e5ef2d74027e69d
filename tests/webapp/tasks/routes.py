from tests.webapp.route_table import EVERYONE, rows
from webapp.tasks.models import Task

ROUTES = rows(["tasks/<uuid:task_id>/"], EVERYONE)


def values(scene):
    return {"task_id": Task.objects.create(name="any", key="any", state="done").pk}
