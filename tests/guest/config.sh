# shellcheck shell=bash
# Good and bad configs, finding the port, and a driver that is run by hand.
pid=$(main_pid)
echo 'brigthness = 1' >>"$CONFIG"
check "a reload with a bad config fails" refused 'Job for vfdd.service failed' systemctl reload vfdd
kill -HUP "$pid"
check "SIGHUP refuses it too" eventually grep -q 'line 2.*nearest is brightness' /dev/vfd.d/status
check "and the running one is kept" shows 'Still here'
check "a start with it fails" refused 'Job for vfdd.service failed' systemctl restart vfdd
check "and leaves no node" has_only_placeholders

printf 'port = "auto"\nexit_text = "Closed"\n' >"$CONFIG"
echo 'SUBSYSTEM=="tty", ATTRS{serial}=="VFD0001", ENV{VFDD_DISPLAY}="1"' >/etc/udev/rules.d/69-local.rules
systemctl start vfdd
udevadm control --reload
udevadm trigger --settle /dev/ttyUSB0
check "auto finds a port that a rule tags" shows Tagged
check "ModemManager is told to keep off it" grep -q ID_MM_DEVICE_IGNORE=1 <(udevadm info /dev/ttyUSB0)
systemctl stop vfdd
check "the exit text stays on the screen" eventually on_screen Closed

check "a port that another program has locked is busy, even to root" grep -q 'is busy' <(python3 -c "
import fcntl, os, termios
fcntl.ioctl(os.open('/dev/ttyUSB0', os.O_RDWR | os.O_NOCTTY), termios.TIOCEXCL)
os.system('timeout 6 vfdd serve --port /dev/ttyUSB0 2>&1')" | tail)
vfdd serve --port /dev/ttyUSB0 --log-level error &
check "run by hand as root it makes character devices too" eventually as cashier 'test -c /dev/vfd -a -w /dev/vfd'
check "which work" shows 'By hand'
kill $! && wait $!
check "and go with it" is "$(ls -d /dev/vfd* 2>/dev/null)" ''
