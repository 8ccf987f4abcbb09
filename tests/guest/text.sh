# shellcheck shell=bash
# What every architecture must do. The ioctls are here because their numbers and sizes differ.
check "/dev/vfd is a character device on $(uname -m)" test -c /dev/vfd
check "it shows text" shows "Hello $(uname -m)"
check "stty works on it" is "$(as cashier 'stty -F /dev/vfd 4800 raw && stty -F /dev/vfd speed')" 4800
as cashier "printf 'Receipt\n\035V\0' > /dev/vfd-printer"
check "a print job arrives" eventually on_paper Receipt
as cashier "printf '\033@Legacy' > /dev/vfd-tty"
check "the tty works" eventually on_screen Legacy
hold_handles
kill -9 "$(main_pid)"
check_handles crash
