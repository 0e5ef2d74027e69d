from collections.abc import Callable

from django.contrib.auth.decorators import login_not_required
from django.http import HttpResponse
from django.urls import path

from webapp.uploads import chunks, views

STEPS: dict[str, Callable[..., HttpResponse]] = {
    "preview/<int:size>/": chunks.preview,
    "begin/": chunks.begin,
    "<uuid:upload_id>/chunk/<int:offset>/": chunks.chunk,
    "<uuid:upload_id>/finish/": chunks.finish,
    "<uuid:upload_id>/cancel/": chunks.cancel,
    "study/": chunks.study,
}

app_name = "uploads"
urlpatterns = [
    path("upload/", views.upload, name="upload"),
    path("patients/<uuid:patient_id>/upload/", views.upload, name="upload"),
    path("upload/sample/", views.sample, name="sample"),
    path("send/<str:token>/", views.send, name="send"),
    path("sent/", views.sent, name="sent"),
    *(path(f"upload/{route}", chunks.for_sender(step)) for route, step in STEPS.items()),
    *(
        path(f"send/<str:token>/{route}", login_not_required(chunks.for_sender(step)))
        for route, step in STEPS.items()
    ),
]
