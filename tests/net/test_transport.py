import errno
import socket

import pytest

from terminal.net.transport import network_cause


@pytest.mark.parametrize(
    ("error", "chinese"),
    [
        (OSError(errno.ECONNRESET, "Connection reset by peer"), "连接被对方重置"),
        (OSError(errno.EPIPE, "Broken pipe"), "连接被对方重置"),
        (OSError(errno.ECONNREFUSED, "Connection refused"), "连接被拒绝"),
        (OSError(errno.EHOSTUNREACH, "No route to host"), "网络不通"),
        (socket.gaierror(-2, "Name or service not known"), "找不到该主机名"),
        (TimeoutError(), "连接超时"),
    ],
)
def test_common_network_errors_are_translated(error, chinese):
    assert network_cause(error).text("zh") == chinese
