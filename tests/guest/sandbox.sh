# shellcheck shell=bash
# The recipes of docs/kiosk.md and docs/service.md. Each till is started once, and is then told what to do on descriptor 7.
start_till() {
    rm -f /tmp/orders /tmp/said
    mkfifo /tmp/orders
    "$@" bash </tmp/orders >/tmp/said 2>&1 &
    till=$!
    exec 7>/tmp/orders
}
end_till() { exec 7>&- && wait "$till"; }
till_says() { echo "$1" >&7 && { eventually grep -q "$2" /tmp/said || ! cat /tmp/said; }; }
# till_shows FOLDER TEXT
till_shows() {
    echo "echo '$2' > $1/vfd" >&7 && eventually on_screen "$2" &&
        printf '%s\n' "printf '\\033@Tty $2' > $1/vfd-tty" >&7 && eventually on_screen "Tty $2"
}
sandbox=(bwrap --ro-bind / / --dev /dev --tmpfs /mnt)

start_till systemd-run --quiet --pipe -p User=cashier -p PrivateDevices=yes \
    -p BindPaths='/dev/vfd /dev/vfd-printer /dev/vfd-tty' -p DeviceAllow='char-vfd* rw' -p DeviceAllow='char-pts rw'
check "a service with PrivateDevices= reaches the nodes" till_shows /dev Service
systemctl restart vfdd
check "also after a restart" till_shows /dev 'Service 2'
end_till

start_till "${sandbox[@]}" --dev-bind /dev/vfd /dev/vfd --dev-bind /dev/vfd-tty /dev/vfd-tty
check "a sandbox with its own /dev/pts reaches nodes that are bound" till_shows /dev Bound
systemctl restart vfdd
check "also after a restart" till_shows /dev 'Bound 2'
end_till

start_till "${sandbox[@]}" --dev-bind /dev /mnt/dev
check "one that has the host's /dev elsewhere reaches them there" till_shows /mnt/dev Folder
systemctl stop vfdd
systemctl start vfdd
check "also after a stop" till_shows /mnt/dev 'Folder 2'
check "and the controls" till_says 'echo 3 > /mnt/dev/vfd.d/brightness && echo dimmed' dimmed
check "which are the driver's" is "$(cat /dev/vfd.d/brightness)" 3
end_till

start_till unshare --mount --propagation private
check "a private mount works at first" till_shows /dev Private
systemctl restart vfdd
check "after a restart, root's write to a control fails" till_says 'echo 1 > /dev/vfd.d/brightness || echo refused 1' 'refused 1'
check "and so does one to the tty" till_says 'echo x > /dev/vfd-tty || echo refused 2' 'refused 2'
end_till

# With no systemd: a loop that any init can run.
systemctl stop vfdd
sh -c 'until vfdd serve --config /etc/vfdd/vfdd.toml --log-level error; do [ $? != 2 ] || exit; sleep 1; done' &
supervisor=$!
check "a supervised driver makes its nodes" eventually as cashier 'test -c /dev/vfd -a -w /dev/vfd'
check "which work" shows Supervised
exec 3>/dev/vfd
pid=$(pgrep -P $supervisor -x vfdd)
kill -9 "$pid"
eventually not test -e "/proc/$pid/exe"
check "after kill -9 an old handle fails at once" refused 'write error' eval 'echo x >&3'
check "and the nodes come back" eventually as cashier 'test -c /dev/vfd -a -w /dev/vfd'
check "and work" shows 'Once more'
kill "$(pgrep -P $supervisor -x vfdd)"
check "SIGTERM ends the loop" wait $supervisor
