import time
from unittest import mock

from django.db import connection
from django.test.utils import CaptureQueriesContext


def count_queries(client, address):
    """Of a second visit in the same instant, so that no renewal of the session falls due in it."""
    with mock.patch("time.time", return_value=time.time()):
        client.get(address)
        with CaptureQueriesContext(connection) as queries:
            assert client.get(address).status_code == 200
    return len(queries)
