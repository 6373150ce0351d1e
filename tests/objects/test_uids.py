from datetime import datetime

from appliance.dicom.terms import is_uid
from appliance.objects.uids import UidMaker, new_study_number
from appliance.profiles.loader import find_profile, load_profile

CS1 = load_profile(find_profile("cs1")).uids


def test_the_time_loses_its_leading_zero():
    maker = UidMaker(CS1, "423", new_study_number())
    assert ".20261221.95544.10" in maker.instance(datetime(2026, 12, 21, 9, 55, 44))
    assert is_uid(maker.instance(datetime(2026, 12, 21)))


def test_the_longest_fields_still_fit():
    maker, at = UidMaker(CS1, "99999999", new_study_number()), datetime(2026, 12, 21, 23, 59, 59)
    assert all(map(is_uid, (maker.study(at), maker.series(at, 9999), maker.instance(at))))


def test_boxes_with_one_serial_and_a_clock_stuck_at_1970_do_not_collide():
    makers = [UidMaker(CS1, "1", new_study_number()) for _ in range(2000)]
    at = datetime(1970, 1, 1)
    uids = [uid for one in makers for uid in (one.study(at), one.series(at, 1), one.instance(at))]
    assert len(set(uids)) == len(uids)


def test_no_real_console_could_make_our_study_number():
    """Theirs hold a serial of four or five digits and then yymmdd."""
    for number in (new_study_number() for _ in range(100)):
        assert len(number) == 16 and int(number[6:8]) > 12 and int(number[7:9]) > 12
