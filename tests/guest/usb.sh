# shellcheck shell=bash
# Displays that are no plain tty, made by gadget.py, against the kernel's own drivers.
FAR=/run/gadget

# attach KIND VID:PID MODEL
attach() {
    rm -rf $FAR && mkdir $FAR
    vfdd sim --model "$3" --link $FAR/line --receipt $FAR/paper >$FAR/screen &
    simulator=$!
    python3 /share/gadget.py "$1" "$2" $FAR &
    gadget=$!
    check "a $1 device $2 is plugged in" eventually test -e $FAR/ready
}
detach() {
    check "it got nothing that it should not" is "$(cat $FAR/faults 2>/dev/null)" ''
    kill "$gadget" && wait "$gadget"
    kill "$simulator" && wait "$simulator"
}
far_shows() { grep '^|' $FAR/screen | tail -n 2 | tr -d '\n' | grep -q "^|$1 *||${2:-} *|"; }
has_error() { grep -q "^last_error=.*$1" /dev/vfd.d/status; }
has_logged() { journalctl -q "_PID=$(main_pid)" | grep -q "$1"; }
ends_on_printer() { [ "$(tail -c 3 $FAR/bytes)" = $'\e=\001' ]; }
wake_ups() { cat /proc/"$(main_pid)"/task/*/status | awk '/ctxt_switches/ { n += $2 } END { print n }'; }
is_idle() { local before; before=$(wake_ups) && sleep 3 && [ "$(wake_ups)" = "$before" ]; }
tell_memory() { echo "private memory on $1: $(awk '/^RssAnon/ { print $2 }' /proc/"$(main_pid)"/status) KiB"; }
hidraw_of() { basename /sys/bus/usb/devices/*:1."$1"/*:0AA7:*/hidraw/*; }
prints() { printf 'Total\n\035V\0' >/dev/vfd-printer; }
refuses() { local words=$1; shift; timeout 60 "$@" 2>&1 | grep -q "$words"; }

modprobe -a dummy_hcd libcomposite
mountpoint -q /sys/kernel/config || mount -t configfs none /sys/kernel/config

serve "$(cat /root/shipped.toml)"
as cashier "printf 'Total\n4.20' > /dev/vfd"
for display in 'hid 0aa7:0200 wincor-ba63-usb' 'bulk 0fa8:a090 logic-controls' \
    'bytewise 0404:035f ncr-5977' 'bulk 1208:0780 epson-dm-d' 'acm 0416:f011 aures-ocd'; do
    read -r kind id model <<<"$display"
    attach "$kind" "$id" "$model"
    check "with the shipped config it shows the same screen" eventually far_shows Total 4.20
    check "status names its model" has_status "model=$model"
    check "the driver then sleeps" eventually is_idle
    tell_memory "$model"
    detach
    check "the unplug is noticed" eventually has_status link=down
done
attach hid 0aa7:0201 wincor-ba66-usb
check "for a display of four rows the driver makes new nodes" eventually has_status size=4x20
echo Four >/dev/vfd
check "and it shows text" eventually grep -q '^|Four' $FAR/screen
detach
serve "$(cat /root/shipped.toml)"
as cashier "printf 'Total\n4.20' > /dev/vfd"
check "all that took no privilege" is_unprivileged "/proc/$(main_pid)/status"

attach hid 0aa7:0200 wincor-ba63-usb
check "a BA63 comes back" eventually far_shows Total 4.20
check "its firmware interface stays root's" is "$(stat -c %G "/dev/$(hidraw_of 0)")" root
systemctl reload vfdd
kill -STOP "$gadget"
for price in $(seq 100 130); do echo "$price" >/dev/vfd && sleep 0.05; done
check "one that stops reading shows in status" eventually has_status line=held
sleep 6
check "and stalls no writer" timeout 4 bash -c 'echo Newest >/dev/vfd'
check "nor, for longer than one write, another hidraw device" timeout 9 bash -c ": </dev/$(hidraw_of 0)"
kill -CONT "$gadget"
check "it then gets the newest screen, on the same link" eventually far_shows Newest
check "which is still a BA63's" has_status model=wincor-ba63-usb
kill -USR1 "$gadget"
check "one that floods shows in status" eventually has_error floods
echo Flooded >/dev/vfd
check "and still gets text" eventually far_shows Flooded
detach

serve 'port = "auto"'
attach hid 0aa7:0200 wincor-ba63-usb
check "under another model a BA63 is left alone" eventually has_error 'wincor-ba63-usb is plugged in'
check "even root cannot name its firmware interface" refuses firmware \
    vfdd serve --dev $FAR --model wincor-ba63-usb --port "/dev/$(hidraw_of 0)"
check "nothing has reached it" not test -s $FAR/bytes
serve "port = \"/dev/$(hidraw_of 1)\"" 'model = "wincor-ba63-usb"' 'line1 = "By path"'
check "its path works" eventually far_shows 'By path'
detach
attach hid 0d3a:0200 generic
check "a cash drawer that gets that path is left alone" eventually has_error 'another device'
serve "$(cat /root/shipped.toml)"
check "and auto does not take it" eventually has_error 'no port is tagged'
detach

attach printer 04b8:0202 epson-dm-d
udevadm wait -t 120 /dev/usb/lp0
check "nor a printer" has_status link=down
serve 'port = "/dev/usb/lp0"' 'line1 = "Behind"' 'exit_text = "Closed"'
check "a display behind a USB printer shows text" eventually far_shows Behind
check "the printer is selected at rest" eventually ends_on_printer
seq 20000 >$FAR/job
check "a job of two minutes at 9600 baud takes under one" as cashier "timeout 60 cat $FAR/job > /dev/vfd-printer"
check "and is printed whole" eventually cmp -s $FAR/job $FAR/paper
check "the driver then sleeps" eventually is_idle
tell_memory usblp
detach
check "the unplug is noticed" eventually has_status link=down
attach printer 04b8:0202 epson-dm-d
check "the screen comes back with the printer" eventually far_shows Behind
systemctl stop vfdd
check "a stop leaves its text" eventually far_shows Closed
check "and the printer selected" ends_on_printer
check "setup works through the printer" quietly vfdd setup --yes --model epson-dm-d --port /dev/usb/lp0 self-test
check "and leaves it selected" eventually ends_on_printer
check "with nothing on paper" not test -s $FAR/paper
serve 'port = "usb:04b8:0202"'
check "a printer can be named by its id, and prints" eventually prints
interface=$(basename /sys/bus/usb/drivers/usblp/*:*)
echo "$interface" >/sys/bus/usb/drivers/usblp/unbind
check "when usblp is detached, as CUPS does, the log says so" eventually has_logged 'such as CUPS'
echo "$interface" >/sys/bus/usb/drivers/usblp/bind
check "and printing goes on once it is back" eventually prints
systemctl stop vfdd
python3 /share/stall.py 04b8:0202
systemctl start vfdd
check "with its endpoint stalled, a receipt fails" refused 'Input/output error' prints
detach

systemctl stop vfdd
attach bulk 0fa8:a090 logic-controls
check "a bulk display stalls its endpoint" eventually python3 /share/stall.py 0fa8:a090
serve "$(cat /root/shipped.toml)"
echo Cleared >/dev/vfd
check "the driver clears that" eventually far_shows Cleared
detach

serve 'port = "auto"' 'flow = "rts-cts"'
attach acm 0416:f011 aures-ocd
check "rts-cts on a ttyACM gets a warning" eventually has_logged 'cannot see the handshake'
detach
# The kernel's driver for this id can set nothing, and says nothing of it.
attach bulk 1404:cddc generic
udevadm wait -t 120 /dev/ttyUSB1
check "a parity that the port drops is refused" refuses 'its driver sets 9600 baud 8N1' \
    vfdd serve --dev $FAR --port /dev/ttyUSB1 --parity odd
detach

attach server none generic
serve 'port = "tcp://127.0.0.1:9100"' 'line1 = "Network"'
check "without the drop-in, the log says what TCP needs" eventually has_logged network.conf
override "$(cat /usr/share/vfdd/network.conf)"
serve 'port = "tcp://127.0.0.1:9100"' 'line1 = "Network"' 'refresh_s = 0'
check "with it, TCP works" eventually far_shows Network
echo 0x8 >/sys/class/net/lo/flags
check "a pulled cable is noticed with nothing to send" eventually has_status link=down
echo Again >/dev/vfd
echo 0x9 >/sys/class/net/lo/flags
check "and the screen comes back with it" eventually far_shows Again
detach
