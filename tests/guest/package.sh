# shellcheck shell=bash
# The template, an upgrade, removal and purging.
echo 'port = "/dev/ttyUSB9"' >/etc/vfdd/vfd1.toml
systemctl -q enable --now vfdd@1
check "the template makes /dev/vfd1" has_status link=down vfd1

hold_handles
pid=$(main_pid) second=$(pid_of vfdd@1)
dpkg-deb -R /share/vfdd.deb /tmp/next
sed -i 's/^Version: .*/&+next/' /tmp/next/DEBIAN/control
dpkg-deb -Znone -b /tmp/next /tmp/next.deb >/dev/null
check "the package upgrades" quietly dpkg -i /tmp/next.deb
check "the edited config is kept" is "$(cat "$CONFIG")" 'port = "/dev/ttyUSB0"'
check "the service has restarted" eventually has_restarted "$pid"
check "so has the template's instance" [ "$(pid_of vfdd@1)" != "$second" ]
check_handles upgrade
exec 3>&- 4>&- 5>&-
check "the package is removed" quietly dpkg -r vfdd
check "that stops every driver, and keeps the config" is "$(pgrep vfdd; ls -d /dev/vfd* "$CONFIG" 2>/dev/null)" "$CONFIG"
check "it is purged" quietly dpkg -P vfdd
check "that leaves nothing" is "$(leftovers)" ''
