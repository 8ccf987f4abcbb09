# shellcheck shell=bash
# The CUPS commands of docs/printer.md, which scripts/test-recipes puts in /share/programs.
sudo() { "$@"; }
usermod -aG dialout lp
systemctl restart cups
cd /tmp || exit
printf 'Queued\n\035V\0' >receipt.bin
# shellcheck source=/dev/null
check "a raw queue takes a job" quietly . /share/programs/cups
check "which is printed" eventually on_paper Queued
has_no_job() { [ -z "$(lpstat -o)" ]; }
check "and leaves the queue" eventually has_no_job

systemctl stop vfdd
printf 'Stale\n\035V\0' | lp -s -d receipts -o raw
check "a job that fails is given up" eventually has_no_job
systemctl start vfdd
printf 'Later\n\035V\0' | lp -s -d receipts -o raw
check "the next is printed" eventually on_paper Later
check "and the failed one is not" not on_paper Stale
