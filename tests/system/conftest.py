import pytest

from tests.certificates import Certificate
from tests.running import Site
from tests.services import S3, MigratedPostgres, Redis, needs


@pytest.fixture
def certificate(tmp_path):
    return Certificate(tmp_path / "certificate")


@pytest.fixture
def redis():
    needs("redis-server")
    with Redis() as service:
        yield service


@pytest.fixture
def postgres():
    needs("initdb")
    with MigratedPostgres() as service:
        yield service


@pytest.fixture
def s3():
    with S3() as service:
        yield service


@pytest.fixture
def make_site(tmp_path):
    sites = []

    def make(*services, **environment):
        environment = {"EUPNEA_JOB_SILENCE_SECONDS": 3} | environment
        for service in services:
            environment |= service.environment
        sites.append(Site(tmp_path / f"site{len(sites)}", **environment))
        return sites[-1]

    yield make
    for site in sites:
        site.__exit__()


@pytest.fixture(params=["default", "clinic"])
def services(request):
    """The default set-up has none."""
    names = ("postgres", "redis") if request.param == "clinic" else ()
    return [request.getfixturevalue(name) for name in names]
