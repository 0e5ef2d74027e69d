from tests.webapp.route_table import SIGNED_IN, rows, under

ROUTES = rows(under("service/", "", "figures.xlsx"), SIGNED_IN)
