# shellcheck shell=bash
# An upgrade from the package of release cdce21a, under a till that holds its handles.
check "this version is purged" quietly dpkg -P vfdd
check "release cdce21a installs" quietly dpkg -i /share/vfdd-cdce21a.deb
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
