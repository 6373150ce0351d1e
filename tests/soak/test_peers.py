from itertools import count

import pytest

from tests.soak.saboteur import Ambush, Saboteur, blows
from tests.soak.ward import FULL, Ward
from tests.support.bench import small_picture

_WAITS = ("associate", "write", "reply", "release", "listener", "commit_hold", "commit_report")
# Of the N-CREATE, two images, the commitment, its report and the N-SET.
_FEWEST_PDUS = 6 * 7


@pytest.mark.parametrize("how", blows(None))
def test_at_every_pdu_of_an_exam_the_peer(bench, dice, counts, how):
    ward, saboteur, hospital = Ward(bench), Saboteur(), bench.hospital
    # Three PDUs of data each.
    ward.picture = small_picture(256, 256)
    bench.site["timeouts"] = dict.fromkeys(_WAITS, 1)
    with (
        Ambush(hospital.ris_port, saboteur) as ris,
        Ambush(hospital.pacs_port, saboteur) as pacs,
        Ambush(bench.port, saboteur, standin_calls=False) as back,
    ):
        bench.site["peers"]["ris"]["port"], bench.site["peers"]["pacs"]["port"] = (
            ris.port,
            pacs.port,
        )
        hospital.commitment.addresses["STANDIN"] = ("127.0.0.1", back.port)
        with bench.daemon():
            for number in count() if FULL else dice.sample(range(_FEWEST_PDUS), 4):
                saboteur.aim(number, blows(dice)[how])
                ward.exam()
                ward.check_nothing_freed_early()
                ward.drain()
                if not saboteur.struck.wait(1 if FULL else 60):
                    assert number >= _FEWEST_PDUS
                    break
                counts["faults"] = counts.get("faults", 0) + 1
            saboteur.aim(None, None)
            counts |= ward.check_promises(counts["faults"])
    assert "itself failed" not in bench.said("error")
