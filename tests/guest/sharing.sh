# shellcheck shell=bash
# What goes through other code on a character device than on a FUSE file: signals, locks and poll.
# paper_since SIZE: what has been printed since the paper had that size.
paper_since() { tail -c "+$(($1 + 1))" /share/receipt; }
paper_is() { cmp -s <(paper_since "$1") "$2"; }
{ seq -f 'Article %04g ............... 1.00' 100 && printf '\035V\0'; } >/tmp/receipt

before=$(stat -c %s /share/receipt)
# shellcheck disable=SC2016
check "bash prints while its background jobs end" bash -ec '
    receipt=$(head -n 100 /tmp/receipt)
    for job in {1..10}; do sleep "$((job / 3)).$job" & done
    printf "%s\n\035V\0" "$receipt" >/dev/vfd-printer'
check "and the receipt is exact" eventually paper_is "$before" /tmp/receipt

before=$(stat -c %s /share/receipt)
tee /dev/vfd-printer </tmp/receipt >/dev/null &
writer=$!
while kill -STOP $writer 2>/dev/null; do
    sleep 0.1
    kill -CONT $writer 2>/dev/null
    sleep 0.2
done
check "tee prints while it is stopped and continued" wait $writer
check "and the receipt is exact" eventually paper_is "$before" /tmp/receipt

before=$(stat -c %s /share/receipt)
head -n 20 /tmp/receipt >/tmp/short && printf '\035V\0' >>/tmp/short
writers=()
for _ in 1 2 3; do
    flock /dev/vfd-printer sh -c 'cat /tmp/short > /dev/vfd-printer' &
    writers+=($!)
done
for writer in "${writers[@]}"; do check "a receipt under flock is taken" wait "$writer"; done
cat /tmp/short /tmp/short /tmp/short >/tmp/three
check "all three are exact" eventually paper_is "$before" /tmp/three

check "the till shows a total" shows Total
echo 0 >/dev/vfd.d/notice_s
check "a notice wakes poll, also across a crash, and covers what is written" python3 - <<'PYTHON'
import os, select, subprocess, threading
from pathlib import Path

display = os.open("/dev/vfd", os.O_RDONLY)
watcher = select.poll()
watcher.register(display, select.POLLPRI)


def wakes_with(text, command):
    assert not watcher.poll(300), "it woke with nothing new"
    threading.Timer(1, subprocess.run, [["sh", "-c", command]]).start()
    assert watcher.poll(120_000) == [(display, select.POLLPRI)]
    assert os.read(display, 4096).startswith(text)


assert os.read(display, 4096).startswith(b"Total")
wakes_with(b"Declined", "echo Declined > /dev/vfd.d/notice")
Path("/dev/vfd").write_text("Paid\n")
wakes_with(b"Paid", "echo > /dev/vfd.d/notice")
# The next driver does not know what has been read, so it has the rows read again.
wakes_with(b"Paid", "systemctl kill --kill-whom=main -s KILL vfdd")
wakes_with(b"Later", "echo Later > /dev/vfd")
PYTHON
eventually systemctl -q is-active vfdd
