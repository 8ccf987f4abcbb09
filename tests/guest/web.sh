# shellcheck shell=bash
# The units of `vfdd web`: off until enabled, started by the first request, and confined.

# answers STATUS METHOD PATH [BODY [ORIGIN]]
answers() {
    python3 - "$@" <<'PYTHON'
import http.client, sys
status, method, path, body, origin = (sys.argv[1:] + ["", ""])[:5]
link = http.client.HTTPConnection("127.0.0.1", 8220, timeout=60)
link.request(method, path, body, {"Origin": origin} if origin else {})
sys.exit(link.getresponse().status != int(status))
PYTHON
}

check "the web server is off until enabled" not systemctl -q is-active vfdd-web.socket vfdd-web.service
check "and stays off at the next boot" not systemctl -q is-enabled vfdd-web.socket
check "its socket can be enabled" systemctl -q enable --now vfdd-web.socket
check "a request starts it" eventually answers 200 PUT /text Browser
check "and reaches the screen" eventually on_screen Browser
check "it is unprivileged" is_unprivileged "/proc/$(systemctl show -p MainPID --value vfdd-web)/status"
check "printing is off" answers 403 POST /print 'Web receipt'
check "other sites are refused" answers 403 PUT /text Till https://till.example

cp /etc/vfdd/web.toml /tmp/web.toml
printf '%s\n' 'allow_origin = "https://till.example"' 'allow_print = true' >/etc/vfdd/web.toml
systemctl try-restart vfdd-web
check "the config allows a site to print" eventually answers 200 POST /print $'Web receipt\n' https://till.example
check "and the job arrives" eventually grep -qa 'Web receipt' /share/receipt

exec 4<>/dev/tcp/127.0.0.1/8220
printf 'GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n' >&4
check "events begin" timeout 120 grep -q Browser <&4
systemctl stop vfdd
check "without the driver the answer is 503" answers 503 PUT /text Away
systemctl start vfdd
check "the sandbox sees the new driver's nodes" eventually answers 200 PUT /text Again
check "and the stream of events has gone on" timeout 120 grep -q Again <&4
exec 4<&-

cp /tmp/web.toml /etc/vfdd/web.toml
systemctl -q disable --now vfdd-web.socket
check "disabling the socket stops the server" eventually not systemctl -q is-active vfdd-web.service
