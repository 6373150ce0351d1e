"""Certificates, good and bad, made with the openssl command."""

import ssl

import pytest

from tests.support.programs import run

_CA_SETTINGS = """
[ca]
default_ca = own
[own]
database = index
serial = serial
new_certs_dir = .
default_md = sha256
policy = any
unique_subject = no
copy_extensions = copy
[any]
commonName = supplied
"""
_LOOPBACK = "subjectAltName=IP:127.0.0.1,DNS:localhost"


def _key_name(name):
    return f"{name if name in ('ca', 'station') else 'shared'}.key"


class Certificates:
    """NAME.pem in a folder. To save time, all but the CA and the station share one key."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "ca.cnf").write_text(_CA_SETTINGS)
        (folder / "index").touch()
        self.openssl("genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out ca.key")
        for name in ("station", "shared"):
            self.openssl(f"genpkey -algorithm RSA -out {name}.key")
        self._sign_itself("ca")
        self._sign_itself("loner", f"-addext {_LOOPBACK}")
        self._issue("station")
        self._issue("pacs")
        self._issue("elsewhere", extension="subjectAltName=DNS:elsewhere.invalid")
        self._issue("server-only", extension="extendedKeyUsage=serverAuth")
        self._issue("expired", "-startdate 20010101000000Z -enddate 20020101000000Z")
        self._issue("early", "-startdate 20980101000000Z -enddate 20990101000000Z")

    def openssl(self, line):
        run("openssl", *line.split(), cwd=self.folder)

    def pem(self, name):
        return str(self.folder / f"{name}.pem")

    def key(self, name):
        return str(self.folder / _key_name(name))

    def settings(self, name="station", trusted="ca"):
        """The [tls] table of a site file."""
        ours = {"certificate": self.pem(name), "key": self.key(name)} if name else {}
        return ours | ({"trusted": self.pem(trusted)} if trusted else {})

    def dcmtk_options(self, name="pacs", trusted="ca"):
        ours = ("+tls", self.key(name), self.pem(name)) if name else ("+tla",)
        return (*ours, "+cf", self.pem(trusted))

    def server_context(self):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.pem("pacs"), self.key("pacs"))
        return context

    def _sign_itself(self, name, more=""):
        self.openssl(f"req -x509 -key {_key_name(name)} -subj /CN={name} -out {name}.pem {more}")

    def _issue(self, name, dates="-days 2", extension=_LOOPBACK):
        key = _key_name(name)
        self.openssl(f"req -new -key {key} -subj /CN={name} -addext {extension} -out request")
        self.openssl(
            "ca -batch -notext -rand_serial -config ca.cnf -cert ca.pem -keyfile ca.key "
            f"-in request -out {name}.pem {dates}"
        )


@pytest.fixture(scope="module", name="certificates")
def certificates_fixture(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(name="site")
def site_fixture(bench, certificates):
    """The bench's site, as a device that has TLS, with a good certificate."""
    bench.site["station"]["device"] = "generic"
    bench.site["tls"] = certificates.settings()
    return bench.site
