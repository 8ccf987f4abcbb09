# shellcheck shell=bash
# A kernel with no CUSE, and the watchdog.
systemctl stop vfdd
override WatchdogSec=20
echo 'install cuse /bin/false' >/etc/modprobe.d/no-cuse.conf
check "the cuse module can be unloaded" eventually rmmod cuse
systemctl start vfdd
check "without CUSE the nodes are links" test -L /dev/vfd -a -L /dev/vfd-printer
check "and the log says so once" is "$(journalctl -b "_PID=$(main_pid)" | grep -c 'CUSE is not available')" 1
use_the_nodes FUSE

pid=$(main_pid)
sleep 25
check "an idle driver feeds the watchdog" is "$(main_pid)" "$pid"
kill -STOP "$pid"
check "and one that hangs is restarted" eventually has_restarted "$pid"
rm /etc/modprobe.d/no-cuse.conf
modprobe cuse
