"""The loop that a Python user would write: pymodbus, and time.sleep until each deadline.

usage: loop.py PORT RATE_HZ SECONDS
"""

import json
import sys
import time

from pymodbus.client import ModbusTcpClient


def main(port, rate, seconds):
    client = ModbusTcpClient("127.0.0.1", port=port, timeout=5)
    if not client.connect():
        sys.exit("cannot connect")
    period, total = 1 / rate, int(rate * seconds)
    start, tick, replies = time.monotonic() + period, 0, []
    while tick < total:
        due = start + tick * period
        time.sleep(max(0, due - time.monotonic()))
        if client.read_holding_registers(0, count=4).isError():
            sys.exit("a read failed")
        replies.append(time.monotonic() - due)
        tick += max(1, int(replies[-1] / period))

    replies.sort()
    ticks = len(replies)
    reply_us = {"p50": replies[ticks // 2] * 1e6, "p99": replies[ticks * 99 // 100] * 1e6}
    print(json.dumps({"ticks": ticks, "missed": total - ticks, "reply_us": reply_us}))


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3]))
