import gzip

from plotly.offline import get_plotlyjs

from webapp.operations.views import PLOTLY_ROUTE


def test_the_packages_own_script_is_served_compressed_and_cached(client):
    packed = client.get(f"/{PLOTLY_ROUTE}", headers={"Accept-Encoding": "gzip"})
    assert gzip.decompress(packed.content).decode() == get_plotlyjs()
    assert "immutable" in packed["Cache-Control"]
    assert client.get(f"/{PLOTLY_ROUTE}").text == get_plotlyjs()
