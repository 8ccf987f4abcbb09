# shellcheck shell=bash
# An upgrade from each release that hands its nodes over, under a till that holds its handles.
for previous in /share/vfdd-*.deb; do
    [ "$previous" != /share/vfdd-3710dd7.deb ] || continue
    check "this version is purged" quietly dpkg -P vfdd
    check "${previous##*/} installs" quietly dpkg -i "$previous"
    serve 'port = "/dev/ttyUSB0"' 'idle_text = "Welcome"' 'exit_text = "Closed"'
    hold_handles
    pid=$(main_pid)
    mark
    check "this version installs over it" quietly dpkg --force-confold -i /share/vfdd.deb
    check "the new driver runs" eventually has_restarted "$pid"
    check "with the old one's state" has_status last_error=
    check "and no other screen between" not has_shown '^\|Welcome|^\|Closed'
    check_handles upgrade
    rm -f "$CONFIG".dpkg-*
    exec 3>&- 4>&- 5>&-
done
