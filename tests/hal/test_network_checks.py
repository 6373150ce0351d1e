import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.errors import ImpossibleSetting
from hal.network.base import NetworkSettings
from hal.network.checks import checked


def static(address="192.0.2.10/24", **more):
    return NetworkSettings("static", address, **more)


@pytest.mark.parametrize(
    "typed",
    [
        " 192.0.2.10/24\n",
        "192.0.2.10 / 24",
        "192. 0. 2. 10/24",
        "192.0.2.10/255.255.255.0",
        "192.0.2.10 255.255.255.0",
        "１９２．０．２．１０／２４",
        "１９２。０。２。１０\u3000２５５。２５５。２５５。０",
    ],
)
def test_an_address_is_understood_as_people_type_it(typed):
    assert checked(static(typed, gateway=" １９２.0.2.1 ")) == static(gateway="192.0.2.1")


def test_dns_servers_are_split_and_each_is_kept_once():
    typed = NetworkSettings(dns=("192.0.2.53, 192.0.2.54", "", " 192.0.2.53"))
    assert checked(typed).dns == ("192.0.2.53", "192.0.2.54")


def test_a_negotiated_link_has_no_duplex_of_its_own():
    assert checked(NetworkSettings(duplex="half")) == NetworkSettings()


@pytest.mark.parametrize(
    "settings",
    [
        static("192.0.2.0/31", gateway="192.0.2.1"),
        static("192.0.2.10/32"),
        static("192.0.2.255/23"),
        static("169.254.1.1/16"),
        NetworkSettings(speed=10, duplex="half", follows_device=True),
    ],
)
def test_what_is_odd_but_possible_passes(settings):
    assert checked(settings) == settings


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (static(""), "needs an address"),
        (static("192.0.2.10"), "no prefix.*192.0.2.10/24"),
        (static("192.0.2.10/"), "no prefix"),
        (static("192.0.2.10/0"), "from 1 to 32"),
        (static("192.0.2.10/33"), "from 1 to 32"),
        (static("192.0.2.10/255.0.255.0"), "not a netmask"),
        (static("192.0.2.10/0.0.0.255"), "not a netmask"),
        (static("192.0.2.0/24"), "network address.*192.0.2.1 to 192.0.2.254"),
        (static("192.0.2.127/25"), "broadcast address"),
        (static("255.255.255.255/32"), "broadcast address"),
        (static("224.0.0.5/24"), "multicast"),
        (static("240.0.0.5/24"), "reserved"),
        (static("127.0.0.2/8"), "loopback"),
        (static("0.0.0.0/24"), "unspecified"),
        (static("192.0.2.010/24"), "leading zeros.*192.0.2.10,"),
        (static("192.0.2.256/24"), "four numbers"),
        (static("192.0.2/24"), "four numbers"),
        (static("2001:db8::1/64"), "IPv6"),
        (static(gateway="198.51.100.1"), "outside the subnet 192.0.2.0/24"),
        (static(gateway="192.0.2.10"), "own address"),
        (static(gateway="192.0.2.0"), "gateway.*network address"),
        (static(gateway="192.0.2.255"), "gateway.*broadcast address"),
        (static(dns=("dns.example.org",)), "DNS server.*four numbers"),
        (static(dns=("224.0.0.251",)), "DNS server.*multicast"),
        (NetworkSettings(address="192.0.2.10/24"), "DHCP.*address.*static"),
        (NetworkSettings(gateway="192.0.2.1"), "DHCP.*gateway"),
        (NetworkSettings(method="auto"), "dhcp or static"),
        (NetworkSettings(speed=0), "10, 100, 1000"),
        (NetworkSettings(speed=2500), "10, 100, 1000"),
        (NetworkSettings(speed=100, duplex="both"), "full or half"),
        (NetworkSettings(speed=1000, duplex="half"), "Choose full duplex"),
    ],
)
def test_the_impossible_is_refused_with_its_cause(settings, message):
    with pytest.raises(ImpossibleSetting, match=message):
        checked(settings)


TYPED = st.text("0129./ :\x1b٣", max_size=20) | st.builds(
    "{}/{}".format, st.ip_addresses(v=4), st.integers(-1, 34)
)


@given(TYPED, st.just("") | TYPED)
def test_any_text_is_either_refused_in_printable_words_or_settled(address, gateway):
    try:
        result = checked(static(address, gateway=gateway))
    except ImpossibleSetting as error:
        assert str(error).isprintable()
    else:
        assert checked(result) == result
