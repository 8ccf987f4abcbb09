# shellcheck shell=bash
# A till that holds its handles through crashes and restarts, and is never left hanging.
settings=('port = "/dev/ttyUSB0"' 'idle_text = "Welcome"' 'exit_text = "Closed"')
crash() { pid=$(main_pid) && kill -9 "$pid"; }
is_back() { eventually has_restarted "$pid"; }
is_in_call() { grep -qE 'request_wait_answer|fuse_simple_request|fuse_request_send' "/proc/$1/wchan"; }
has_failed_with() { eventually grep -q "$1" /tmp/error; }
memory() { find "/proc/$(main_pid)/fd" -lname '*vfdd-memory*' | head -n 1; }

serve "${settings[@]}"
hold_handles
echo 2 >/dev/vfd.d/brightness
mark
crash
check "the service is back after kill -9" is_back
check "with the brightness that was written" is "$(cat /dev/vfd.d/brightness)" 2
check "and no other screen between" not has_shown '^\|Welcome|^\|Closed'
check_handles crash
mark
check "the service restarts" systemctl restart vfdd
check "with the config's brightness" is "$(cat /dev/vfd.d/brightness)" 4
check "and no other screen between" not has_shown '^\|Welcome|^\|Closed'
check_handles restart

receipt=$(seq -f 'Article %g' 200)
printf '%s\n' "$receipt" 'End of the long one' >&4 &
eventually on_paper 'Article 1'
check "the service restarts in mid-receipt" systemctl restart vfdd
check "whose writer notices nothing" wait $!
check "and which is whole" eventually on_paper 'End of the long one'
printf '\035V\0' >&4

printf '\033@Sum\r\n12' >&5
check "a legacy program is in mid-row" eventually on_screen 12
crash
printf .50 >&5
check "its cursor is where it was after a crash" eventually on_screen 12.50
is_back

override RestartSec=3600
crash
eventually not systemctl -q is-active vfdd
eventually not test -e /dev/vfd.d
printf '\fGap' >&3 &
check "a write in the gap waits" eventually is_in_call $!
printf '\033=\001Buffered\n\035V\0\033=\002' >&5
for node in vfd-tty vfd.d/brightness; do
    check "root's write to $node in the gap fails" refused 'No such file' bash -c "echo 1 > /dev/$node"
done
systemctl restart vfdd
check "the write that waited succeeds" wait $!
check "and shows" eventually on_screen Gap
check "what the tty buffered is printed" eventually on_paper Buffered
override ''

head -c 1 4>&- </dev/vfd-printer 2>/tmp/error &
check "a reader waits for the printer" eventually is_in_call $!
# The kernel hands calls over in order, so that one has been taken once a later one is answered.
: </dev/vfd-printer
crash
check "a call that the dead driver had taken fails" has_failed_with 'Input/output error'
is_back

# The head of an image of 48 by 10 bytes, and 8 of them.
before=$(stat -c %s /share/receipt)
printf '\035v0\0\060\0\012\0ABCDEFGH' >&4
eventually on_paper ABCDEFGH
crash
is_back
check "a job that a crash cut fails" refused 'Input/output error' eval 'printf rest >&4'
exec 4>&-
printf 'Next receipt\n\035V\0' >/dev/vfd-printer
check "the next receipt is printed" eventually on_paper 'Next receipt'
check "after the image was filled up" [ $(($(stat -c %s /share/receipt) - before)) -gt 500 ]

printf '\x99' | dd of="$(memory)" bs=1 seek=32 conv=notrunc status=none
crash
check "state of another version is dropped, and the log says so" eventually has_logged 'has version 153'
is_back
exec 6>/dev/vfd
echo stale 2>/tmp/error >&3
check "a handle from before gives EIO" has_failed_with 'Input/output error'
printf '\fFresh' >&6
check "a new one works" eventually on_screen Fresh
printf '\033@Tty afresh' >&5
check "and the tty starts afresh" eventually on_screen 'Tty afresh'

for _ in 1 2; do
    pid=$(main_pid) && kill -ABRT "$pid" && is_back
done
check "state under which drivers abort is dropped" eventually has_logged 'did not last'

systemctl stop vfdd
check "a stop shows the exit text" eventually on_screen Closed
check "and removes the nodes" has_only_placeholders
check "the display's handle then fails" refused 'write error' eval 'echo x >&6'
check "and the tty's" refused 'write error' eval 'echo x >&5'

# Neither a unit that has failed nor one that never gets up may hold a caller.
for mistake in 'brigthness = 1' 'port = "/etc/passwd"'; do
    serve "${settings[@]}"
    exec 3>/dev/vfd
    echo "$mistake" >"$CONFIG"
    crash
    rm /tmp/error
    echo x 2>/tmp/error >&3 &
    # Five starts may take a slow guest longer than one wait.
    for _ in 1 2 3; do ! eventually test -s /tmp/error || break; done
    check "with $mistake in the config, a caller gets an error" has_failed_with 'write error'
done

check "a resumed driver neither resets nor clears the display" python3 /share/time-restart.py
