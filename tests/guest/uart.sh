# shellcheck shell=bash
# A break on the line, as from a printer that is switched off. It needs the PC's second UART, since
# QEMU's USB adapter reports a break in a form that Linux ignores.
serve 'port = "/dev/ttyS1"'
exec 4>/dev/vfd-printer
printf 'First half\n' >&4
check "the printer answers through a UART" eventually has_status printer_answers=all
: >/share/break
check "a break fails the receipt" eventually has_status 'last_job_error=the printer was switched off.*'
check "and its handle" refused 'Input/output error' bash -c 'printf "Second half\n" >&4'
exec 4>&-
