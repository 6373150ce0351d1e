"""TLS against DCMTK, Orthanc and OpenSSL's own server and client."""

import socket
import subprocess
from contextlib import contextmanager

import pydicom
import pytest

from appliance.dimse.echo import echo
from appliance.errors import NoAssociation
from tests.support.bench import small_picture
from tests.support.certificates import certificates_fixture, site_fixture  # noqa: F401
from tests.support.programs import free_port, run, serving
from tests.support.servers import orthanc, storescp

OLD_CIPHERS = ("-cipher", "ALL:@SECLEVEL=0")


@pytest.fixture
def archive(site, certificates, tmp_path):
    @contextmanager
    def start(name="pacs", trusted="ca", *options):
        options = (*certificates.dcmtk_options(name, trusted), *options)
        with storescp(tmp_path / "received", *options) as peer:
            site["peers"]["pacs"] = peer | {"tls": True}
            yield tmp_path / "received"

    return start


@pytest.fixture
def openssl_server(site, certificates, tmp_path):
    def start(*options):
        port = free_port()
        site["peers"]["pacs"] |= {"port": port, "tls": True}
        identity = ("-cert", certificates.pem("pacs"), "-key", certificates.key("pacs"))
        arguments = ("s_server", "-www", "-accept", f"127.0.0.1:{port}", *identity, *options)
        return serving("openssl", *arguments, port=port, log=tmp_path / "log")

    return start


@pytest.fixture
def listening(bench, site):
    site["listener"]["tls"] = True
    with bench.station() as station:
        yield station


def verify(bench):
    echo(bench.setup().link("pacs", bench.record))


def refusal(bench, lasting=True):
    with pytest.raises(NoAssociation) as failure:
        verify(bench)
    assert str(failure.value).startswith(bench.setup().site.peers["pacs"].label)
    assert failure.value.lasting == lasting, failure.value
    return str(failure.value)


def echoscu(bench, *options):
    return run("echoscu", *options, "-aec", "STANDIN", "127.0.0.1", bench.port, check=False)


def test_large_objects_arrive_whole_again_and_again(bench, archive, tmp_path):
    with archive() as received:
        bench.site["peers"]["pacs"]["transfer_syntax"] = "ExplicitVRLittleEndian"
        picture = small_picture(3400, 3400)
        with bench.station() as station:
            bench.finish(station, bench.perform(station, picture=picture))
        [file] = received.iterdir()
        original = file.rename(tmp_path / "large.dcm")
        assert (pydicom.dcmread(original).pixel_array == picture.pixels).all()
        assert original.stat().st_size > 20e6
        image = pydicom.dcmread(original)
        for number in range(5):
            image.SOPInstanceUID = image.file_meta.MediaStorageSOPInstanceUID = f"2.25.{number}"
            image.save_as(tmp_path / f"copy{number}.dcm")
        result = bench.cli("send", *tmp_path.glob("copy*.dcm"))
    assert result.code == 0, result.err
    copies = [pydicom.dcmread(file).PixelData == image.PixelData for file in received.iterdir()]
    assert copies == [True] * 5
    assert "speaks TLS 1.3, TLS_AES_256_GCM_SHA384, certificate of 'CN=pacs'" in bench.said("note")


@pytest.mark.parametrize(
    ("theirs", "trusted", "more"),
    [("loner", "loner", {}), ("pacs", "pacs", {}), ("elsewhere", "ca", {"check_name": False})],
)
def test_ways_to_trust_a_peer(bench, archive, certificates, theirs, trusted, more):
    bench.site["tls"] = certificates.settings(trusted=trusted) | more
    with archive(theirs):
        verify(bench)
    assert f"certificate of 'CN={theirs}'" in bench.said("note")


def test_the_systems_store_counts_only_without_trusted(bench, archive, certificates, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", certificates.pem("ca"))
    with archive():
        bench.site["peers"]["pacs"]["host"] = "localhost"
        bench.site["tls"] = certificates.settings(trusted=None)
        verify(bench)
        bench.site["tls"] = certificates.settings(trusted="loner")
        assert "nothing in tls.trusted vouches for" in refusal(bench)


@pytest.mark.parametrize(
    ("theirs", "ours", "trusted", "words"),
    [
        ("loner", "station", "ca", "is self-signed, and not in tls.trusted"),
        ("pacs", "station", None, "nothing in the system's store vouches for. Set tls.trusted"),
        ("expired", "station", "ca", "has expired"),
        ("early", "station", "ca", "not valid yet. Wait until it is, or set this box's clock"),
        ("elsewhere", "station", "ca", "not made out to '127.0.0.1'. Set peers.pacs.host"),
        ("pacs", None, "ca", "wants a certificate from us, and we have none. Set tls.certificate"),
        ("pacs", "loner", "ca", "refused our certificate (unknown ca)"),
        ("pacs", "expired", "ca", "refused our certificate as expired"),
    ],
)
def test_a_wrong_certificate_is_named(bench, archive, certificates, theirs, ours, trusted, words):
    bench.site["tls"] = certificates.settings(ours, trusted)
    with archive(theirs):
        # In TLS 1.3 the peer's alert races with our request.
        for _ in range(5):
            assert words in refusal(bench)


def test_a_peer_without_tls_gets_nothing_in_clear_text(bench, site, tmp_path):
    with storescp(tmp_path / "received") as peer:
        site["peers"]["pacs"] = peer | {"tls": True}
        assert "peers.pacs.tls = false" in refusal(bench, lasting=False)
    assert bench.said("sent") == ""


def test_a_peer_that_wants_tls_is_called_without(bench, archive):
    with archive():
        bench.site["peers"]["pacs"]["tls"] = False
        with pytest.raises(NoAssociation, match=r"wants TLS.*set peers\.pacs\.tls = true"):
            verify(bench)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("-tls1", *OLD_CIPHERS), "only versions of TLS older than 1.2"),
        (("-tls1_1", *OLD_CIPHERS), "only versions of TLS older than 1.2"),
        (("-tls1_2", "-cipher", "AES128-SHA:AES128-GCM-SHA256"), "no TLS cipher in common"),
        (("-tls1_2", "-Verify", "1"), "wants a certificate from us"),
    ],
)
def test_older_servers(bench, certificates, openssl_server, options, words):
    bench.site["tls"] = certificates.settings(None)
    with openssl_server(*options):
        assert words in refusal(bench)


def test_the_listener_answers_while_others_say_nothing(bench, certificates, listening):
    with socket.create_connection(("127.0.0.1", bench.port), 60) as silent:
        assert echoscu(bench, *certificates.dcmtk_options()).returncode == 0
        bench.wait_to_hear("certificate of 'CN=pacs'")
        listening.go_offline()
        assert silent.recv(1) == b""
    assert bench.said("warning") == ""


def test_the_listener_says_why_it_turns_a_caller_away(bench, certificates, listening):
    for name, words in {
        None: "showed no certificate",
        "loner": "showed a certificate that is self-signed",
        "expired": "showed a certificate that has expired",
        "early": "showed a certificate that is not valid yet",
        "server-only": "showed a certificate that is meant for another use",
    }.items():
        echoscu(bench, *certificates.dcmtk_options(name))
        bench.wait_to_hear(f"Turned away the caller at 127.0.0.1: it {words}")
    assert echoscu(bench, *certificates.dcmtk_options(trusted="loner")).returncode
    bench.wait_to_hear("it refused our certificate (unknown ca)")
    assert echoscu(bench).returncode
    bench.wait_to_hear("it does not speak TLS on this connection")
    old_client = ("s_client", "-connect", f"127.0.0.1:{bench.port}", "-tls1_1", *OLD_CIPHERS)
    run("openssl", *old_client, check=False, stdin=subprocess.DEVNULL)
    bench.wait_to_hear("it speaks only versions of TLS older than 1.2")
    assert len(bench.said("warning").splitlines()) == 8
    assert bench.said("received") == ""


def test_a_listener_without_tls_names_a_caller_that_wants_it(bench, certificates):
    with bench.station():
        assert echoscu(bench, *certificates.dcmtk_options()).returncode
        bench.wait_to_hear("it wants TLS, and we speak none on this port. Set listener.tls")


def test_an_exam_is_stored_and_committed_in_orthanc(bench, site, certificates, tmp_path):
    us = {"AET": "STANDIN", "Host": "127.0.0.1", "Port": bench.port, "UseDicomTls": True}
    settings = {
        "DicomTlsEnabled": True,
        "DicomTlsCertificate": certificates.pem("pacs"),
        "DicomTlsPrivateKey": certificates.key("pacs"),
        "DicomTlsTrustedCertificates": certificates.pem("ca"),
        "DicomModalities": {"standin": us},
    }
    site["listener"]["tls"] = True
    site["timeouts"]["commit_hold"] = 0.05
    with orthanc(tmp_path / "o", bench.port, **settings) as pacs:
        site["peers"]["pacs"] = pacs.peer | {"tls": True}
        summary = bench.exam("A1001", images=2)
        assert len(pacs.files()) == 2
    assert [image["destinations"] for image in summary["images"]] == [{"pacs": "committed"}] * 2
    assert "ORTHANC at 127.0.0.1 speaks TLS" in bench.said("note")
    assert bench.said("warning") == ""
