# shellcheck shell=bash
# Other users of the port: a login prompt, as on a Raspberry Pi, and the kernel's console.
finds() { as cashier 'vfdd status' | grep -q "$1"; }

check "the till shows its total" shows 'Total 9.60'
check "a healthy till has no finding" is "$(vfdd status | sed -n '/^$/,$p')" ''
systemctl start serial-getty@ttyUSB0
check "a getty on the port is named" eventually finds 'agetty.* uses /dev/ttyUSB0 as its terminal'
systemctl stop serial-getty@ttyUSB0
# A getty gives the port to the group tty, which udev undoes when the port is next added.
udevadm trigger --action=add --settle /dev/ttyUSB0
check "the driver gets its port back" eventually has_status link=up
check "and shows the next total" shows 'Total 13.00'
check "which is no longer named" not finds agetty
systemctl restart vfdd
stty -F /dev/ttyUSB0 2400
echo 'Total 14.60' >/dev/vfd
check "after root's stty the speed is put back" eventually finds 'changed the settings'
check "and the screen is right" eventually on_screen 'Total 14.60'
check "the speed is the model's" is "$(python3 -c "
import fcntl, os, struct
print(struct.unpack('4I20s2I', fcntl.ioctl(os.open('/dev/ttyUSB0', os.O_NOCTTY), 0x802C542A, bytes(44)))[-1])")" 9600

console=/dev/$(awk '{ print $NF }' /sys/class/tty/console/active)
serve "port = \"$console\""
check "the kernel's console is named" eventually finds "is the kernel's console"
