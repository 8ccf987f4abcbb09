# shellcheck shell=bash
# The character devices, and the unit's hardening.
check "text arrives" shows Kiosk
check "the nodes are character devices" is "$(stat -c '%A %U %G' /dev/vfd /dev/vfd-printer | uniq)" 'crw-rw---- root dialout'
check "the driver has its own user and no capabilities" is_unprivileged "/proc/$(main_pid)/status"
check "$(systemd-analyze security vfdd | tail -n 1 | grep -o 'exposure.*[0-9]')" quietly systemd-analyze security --threshold=15 vfdd
check "stty works on /dev/vfd" is "$(as cashier 'stty -F /dev/vfd 4800 raw && stty -F /dev/vfd speed')" 4800
check "and does not clear it" on_screen Kiosk
check "pyserial works on /dev/vfd" as cashier "python3 -c \"
import serial
with serial.Serial('/dev/vfd', 19200, timeout=20, rtscts=True) as port:
    port.dtr = True
    assert port.cts and port.dsr
    port.write(b'\\x1b@pyserial\\x04\\x01T\\x17')
    port.flush()
    assert port.in_waiting == 42 and port.read(9) == b'\\x01pyserial'\""
check "and its text arrives" eventually on_screen pyserial
check "pyserial has modem lines and prints on /dev/vfd-serial" as cashier "python3 -c \"
import serial
with serial.Serial('/dev/vfd-serial', 9600, timeout=20, dsrdtr=True) as port:
    port.dtr = True
    assert port.cts and port.dsr and port.cd
    port.write(b'\\x1b=\\x01Modem\\n\\x1dV0\\x1b=\\x02\\x0cserial\\x04\\x01T\\x17')
    port.flush()
    assert port.read(7) == b'\\x01serial'\""
check "its receipt arrives" eventually on_paper Modem
check "tcflush and TCSAFLUSH discard unread replies" as cashier "python3 -c \"
import serial, termios, time
with serial.Serial('/dev/vfd-serial') as port:
    for flush in port.reset_input_buffer, lambda: termios.tcsetattr(port, termios.TCSAFLUSH, termios.tcgetattr(port)):
        port.write(b'\\x1b=\\x02\\x04\\x01T\\x17')
        assert port.in_waiting == 42
        flush()
        assert port.in_waiting == 0\""
check "a signal frees a reader that waits for the printer" is "$(timeout 1 cat /dev/vfd-printer; echo $?)" 124
check "a second printer writer is refused" refused 'resource busy' bash -c 'exec 4>/dev/vfd-printer; echo x > /dev/vfd-printer'
use_the_nodes CUSE
check "the nodes are character devices again" is "$(stat -c '%A %U %G' /dev/vfd)" 'crw-rw---- root dialout'
