import os

from django.core.wsgi import get_wsgi_application

from webapp.core.chunked import accept_chunked

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "webapp.settings")
application = accept_chunked(get_wsgi_application())
