from uuid import UUID

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils import translation

from webapp.core import languages, storage
from webapp.core.middleware import sessionless
from webapp.core.web import json_response
from webapp.tasks import waiting
from webapp.tasks.models import Task


@sessionless
def status(request: HttpRequest, task_id: UUID) -> HttpResponse:
    """Every page that waits polls this, a patient's too. The id is given only to who may wait."""
    task = get_object_or_404(Task.objects.defer("packed", "arguments"), pk=task_id)
    if task.state == Task.State.QUEUED:
        # With a full disk no worker could even claim it.
        storage.check_room()
    language = request.GET.get("language", "")
    with translation.override(language if language in languages.OWN_NAMES else languages.ENGLISH):
        return json_response(waiting.describe(task))
