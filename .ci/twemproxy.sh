# Puts twemproxy on PATH, so that the tests need not imitate it. Its package is only unpacked, as it holds a service.
unpack_twemproxy() {
  command -v nutcracker >/dev/null && return
  if (cd "$1" && apt-get download nutcracker && dpkg -x nutcracker_*.deb twemproxy && twemproxy/usr/sbin/nutcracker -V); then
    PATH="$PATH:$1/twemproxy/usr/sbin"
  else
    echo "twemproxy is not to be had here, so the tests imitate it." >&2
  fi
}
