# The install recipe, for the Debian package and for image builders:
#
#   make && make install DESTDIR=/path/to/image
#
# To cross-compile, set RUST_TARGET. The man pages and completions are written by running vfdd, so
# that builds it for this machine too. A recipe that has built the binary itself sets BINARY, and
# MANUALS to nothing.

PREFIX ?= /usr
BINDIR ?= $(PREFIX)/bin
DATADIR ?= $(PREFIX)/share
SYSCONFDIR ?= /etc
UNITDIR ?= $(PREFIX)/lib/systemd/system
TMPFILESDIR ?= $(PREFIX)/lib/tmpfiles.d
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d

CARGO ?= cargo
CARGO_TARGET_DIR ?= target
BINARY ?= $(CARGO_TARGET_DIR)/$(RUST_TARGET)/release/vfdd
MANUALS ?= $(CARGO_TARGET_DIR)/manuals
NATIVE_BINARY = $(if $(RUST_TARGET),$(CARGO_TARGET_DIR)/debug/vfdd,$(BINARY))
# Set it to nothing to leave out `vfdd web` and its units.
WEB ?= yes

# The unit for the nodes named $(1), with the config $(2), run by the user $(3).
unit = sed -e 's|@BINDIR@|$(BINDIR)|' -e 's|@NAME@|$(1)|' \
	-e 's|@CONFIG@|$(SYSCONFDIR)/vfdd/$(2)|' -e 's|@USER@|$(3)|' systemd/vfdd.service.in

.PHONY: all install

all:
	$(CARGO) build --release --locked $(if $(WEB),,--no-default-features) $(RUST_TARGET:%=--target %)
ifneq ($(and $(RUST_TARGET),$(MANUALS)),)
	$(CARGO) build --locked --config profile.dev.debug=false
endif

install:
	install -D -m 755 $(BINARY) $(DESTDIR)$(BINDIR)/vfdd
	install -D -m 644 -t $(DESTDIR)$(UDEVDIR) udev-rules/70-vfdd.rules
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/vfdd systemd/network.conf
	install -D -m 644 systemd/vfdd.tmpfiles $(DESTDIR)$(TMPFILESDIR)/vfdd.conf
	install -d $(DESTDIR)$(UNITDIR)
	$(call unit,vfd,vfdd.toml,vfdd) > $(DESTDIR)$(UNITDIR)/vfdd.service
	$(call unit,vfd%i,vfd%i.toml,vfdd-%i) > $(DESTDIR)$(UNITDIR)/vfdd@.service
	chmod 644 $(DESTDIR)$(UNITDIR)/vfdd.service $(DESTDIR)$(UNITDIR)/vfdd@.service
	test -e $(DESTDIR)$(SYSCONFDIR)/vfdd/vfdd.toml || \
		install -D -m 644 -t $(DESTDIR)$(SYSCONFDIR)/vfdd systemd/vfdd.toml
ifneq ($(WEB),)
	install -m 644 -t $(DESTDIR)$(UNITDIR) systemd/vfdd-web.socket
	sed -e 's|@BINDIR@|$(BINDIR)|' -e 's|@CONFIG@|$(SYSCONFDIR)/vfdd/web.toml|' \
		systemd/vfdd-web.service.in > $(DESTDIR)$(UNITDIR)/vfdd-web.service
	chmod 644 $(DESTDIR)$(UNITDIR)/vfdd-web.service
	test -e $(DESTDIR)$(SYSCONFDIR)/vfdd/web.toml || \
		install -m 644 -t $(DESTDIR)$(SYSCONFDIR)/vfdd systemd/web.toml
endif
ifneq ($(MANUALS),)
	$(NATIVE_BINARY) manuals $(MANUALS)
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/man/man8 $(MANUALS)/*.8
	install -D -m 644 $(MANUALS)/vfdd.bash $(DESTDIR)$(DATADIR)/bash-completion/completions/vfdd
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/zsh/vendor-completions $(MANUALS)/_vfdd
	install -D -m 644 -t $(DESTDIR)$(DATADIR)/fish/vendor_completions.d $(MANUALS)/vfdd.fish
endif
