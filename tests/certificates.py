"""A private certificate authority, and a certificate of it for the tests' servers."""

import ssl

import trustme

# On this computer, and yet none of the names that Eupnea takes for its own.
ELSEWHERE = "127.0.0.2"


class Certificate:
    def __init__(self, folder, hosts=("127.0.0.1", ELSEWHERE)):
        authority = trustme.CA()
        issued = authority.issue_cert(*hosts)
        folder.mkdir(exist_ok=True)
        self.authority, self.file, self.key = (folder / f"{n}.pem" for n in ("ca", "cert", "key"))
        authority.cert_pem.write_to_path(self.authority)
        issued.cert_chain_pems[0].write_to_path(self.file)
        issued.private_key_pem.write_to_path(self.key)
        self.context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        issued.configure_cert(self.context)

    @property
    def environment(self):
        """For a site that trusts it."""
        return dict.fromkeys(("SSL_CERT_FILE", "AWS_CA_BUNDLE"), str(self.authority))
