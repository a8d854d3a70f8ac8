"""The feed of changes, which any number may follow."""

from tests.book.desk import Desk, request_for
from tests.support.desk import BOND


def test_each_follower_hears_every_change_once_at_its_own_pace():
    desk = Desk("sse-bond")
    quick, slow = desk.book.follow(), desk.book.follow()
    desk.enter(request_for(BOND))
    assert set(quick.take().rows) == {0}
    assert quick.take() == ([], [])
    late = desk.book.follow()
    desk.enter(request_for(BOND, "A000000002"))
    assert [set(feed.take().rows) for feed in (quick, slow, late)] == [{1}, {0, 1}, {1}]
