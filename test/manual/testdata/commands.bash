# The commands that a block of the manual may use. Any other is not found, and fails the test.
set -Eeuo pipefail
tools=$PATH
PATH=/nowhere
trap 'stop $(jobs -p); [[ ! -e ~/.failed ]] || exit 1' EXIT
trap ': >~/.failed' ERR # Bash itself passes over a failure within $(...) in an argument.
: >.parsed

real() { PATH=$tools command "$@"; }
parsed() { { printf '%s\t' "${@//$'\n'/ }"; echo; } >>~/.parsed; }
stop() { (($# == 0)) || { kill "$@" 2>/dev/null || true; wait "$@" || true; }; }
# await waits for a condition, for as long as the last background job lives.
await() { until "$@"; do kill -0 $!; real sleep 0.05; done; }
# last prints a member of curl's last reply.
last() { [[ $(<~/.reply) =~ \"$1\":\"([^\"]*) ]] && echo "${BASH_REMATCH[1]}"; }
refused() { ! "${@:2}" && real grep -q "$1" ~/.reply; }

for tool in base64 cat date mkdir openssl; do eval "$tool() { real $tool \"\$@\"; }"; done
# These install or unpack, which test/dist and .ci/run do for real.
for tool in apt-get git go sha256sum tar; do eval "$tool() { parsed $tool \"\$@\"; }"; done

# serving gives a block that starts no indexer one that has the sample books.
serving() {
  (exec "$binary" serve --data ~/.data --listen "$address" >~/.log 2>&1) &
  await real grep -qs Serving ~/.log
  "$binary" feed books books.jsonl --url "http://$address" >&2
  "$binary" feed books - --url "http://$address" <<<'{"id": "42", "year": 1851}' >&2
}

# watching runs a command that never ends, until it has shown a new match.
watching() {
  (PATH=$tools exec "$@" >~/.stream 2>&1) &
  await test -s ~/.stream
  "$binary" feed books - --url "http://$address" <<<'{"id": "7", "title": "The Whale"}' >&2
  await real grep -qE 'added.*7' ~/.stream
  stop $!
  cat ~/.stream
}

# An indexer starts late here, so that a block which counts on a quick start always fails.
colonnade() {
  case " $* " in
    *" --cluster "* | *" --url "*) parsed colonnade "$@"; [[ " $* " != *" - "* ]] || cat >/dev/null ;;
    " serve "*) real sleep 0.2; exec "$binary" "$@" --listen "$address" ;;
    " watch "*) watching "$binary" "$@" --url "http://$address" ;;
    " gateway "*)
      (exec "$binary" "$@" --url "http://$address") &
      await compgen -G ~/'ncalrpc/np/*'
      ;;
    *) "$binary" "$@" --url "http://$address" ;;
  esac
}
bin/colonnade() { colonnade "$@"; }
./colonnade() { colonnade "$@"; }

curl() {
  local args=(-q --silent --show-error --fail-with-body --noproxy '*' "${@/:13390/:${address#*:}}")
  case " $* " in
    *" -N localhost:13390/"*) watching curl "${args[@]}" ;;
    *" localhost:13390/"* | *" http://127.0.0.1:13390/"*) real curl "${args[@]}" | real tee ~/.reply ;;
    *) parsed curl "$@"; real curl "$@" --version >/dev/null ;;
  esac
}

# The test has built the binary already, and no operator runs.
make() { parsed make "$@"; real grep -q "^$1:" "$checkout/Makefile" "$checkout"/hack/*.mk; }
kubectl() {
  case " $* " in
    " wait "*) parsed kubectl "$@"; real kubectl "$@" --help >/dev/null ;;
    " patch "* | " delete "*) real kubectl "$@" --dry-run=server --warnings-as-errors ;;
    *) real kubectl "$@" ;;
  esac
}
helm() {
  parsed helm "$@"
  if [[ $* == *.tgz* ]]; then real helm "$@" --help; else real helm "$@" --dry-run=server --take-ownership; fi >/dev/null
}

tail() { [[ $1 == -f ]] && cat "$2"; }
testparm() { real testparm "$@" ~/smb.conf; }

printf '[global]\nncalrpc dir = %s/ncalrpc\n' ~ >smb.conf
real ln -s "$checkout/charts" "$checkout/config" .
real gzip -c books.jsonl >more.json.gz
mkdir -p srv/docs
[[ ! -v calls ]] || serving

