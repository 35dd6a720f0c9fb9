package pipe

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

const (
	magic = "NPAM"
	// maxHandover is room for a caller with 20,000 groups.
	maxHandover = 1 << 20
)

// Caller is who has opened a pipe, as Samba has authenticated them.
type Caller struct {
	UID uint32
	// GIDs starts with the primary group.
	GIDs []uint32
	// Anonymous is true also for a guest, who has given a name but no proof of it.
	Anonymous bool
	// Server is the name that Samba has for itself.
	Server string
}

// Accept reads the opening message (named_pipe_auth.idl of Samba, levels 7 and 8), and replies.
// The message holds the SMB session's key, so no error quotes any of it.
func Accept(conn io.ReadWriter) (Caller, error) {
	message := make([]byte, 4)
	if _, err := io.ReadFull(conn, message); errors.Is(err, io.EOF) {
		return Caller{}, ErrSilent
	} else if err != nil {
		return Caller{}, err
	}
	length := binary.BigEndian.Uint32(message)
	if length > maxHandover {
		return Caller{}, fmt.Errorf("the opening message has more than %d bytes", maxHandover)
	}
	message = append(message, make([]byte, length)...)
	defer clear(message)
	if _, err := io.ReadFull(conn, message[4:]); err != nil {
		return Caller{}, err
	}
	caller, level, err := parse(message)
	if err != nil {
		return Caller{}, err
	}
	reply := append(binary.BigEndian.AppendUint32(nil, 32), magic...)
	const messagePipe, bufferSize = 0x05FF_0002, 4096 // The type of file and the state of the device, in one word.
	for _, word := range []uint32{level, level, messagePipe, 0, bufferSize, 0, 0} {
		reply = binary.LittleEndian.AppendUint32(reply, word)
	}
	_, err = conn.Write(reply)
	return caller, err
}

// ErrSilent is for a connection that was closed unused, as by a check whether the socket is alive.
var ErrSilent = errors.New("the connection was closed before the opening message")

var errMalformed = errors.New("the opening message is not one of Samba's")

func parse(message []byte) (caller Caller, level uint32, err error) {
	r := &ndr{data: message}
	if r.take(4); string(r.take(4)) != magic {
		return Caller{}, 0, errMalformed
	}
	if level = r.word(); level != 7 && level != 8 {
		return Caller{}, 0, fmt.Errorf("this version of Samba hands over pipes at level %d, and only 7 and 8 are known", level)
	}
	r.expect(r.word() == level)

	// The names and addresses of both ends. In NDR, what a structure points to follows it.
	r.take(1)
	clientName, clientAddress := r.word(), r.word()
	r.take(2)
	serverName, serverAddress := r.word(), r.word()
	r.take(2)
	r.expect(r.word() != 0)
	r.text(clientName)
	r.text(clientAddress)
	caller.Server = r.text(serverName)
	r.text(serverAddress)

	// auth_session_info_transport, and in it auth_session_info.
	r.expect(r.word() != 0)
	r.take(r.word())        // exported_gssapi_credentials
	r.expect(r.word() != 0) // security_token
	r.expect(r.word() != 0) // unix_token
	r.take(3 * 4)           // info, unix_info and torture
	r.take(r.word())        // session_key
	r.word()                // credentials
	r.take(16)              // unique_session_token
	r.word()                // ticket_type

	sids := r.token(level)
	caller.Anonymous = !slices.Contains(sids, authenticatedUsers) || slices.Contains(sids, anonymous)

	groups := r.word()
	caller.UID, caller.GIDs = r.id(), []uint32{r.id()}
	r.expect(r.word() == groups)
	for ; groups > 0 && r.err == nil; groups-- {
		caller.GIDs = append(caller.GIDs, r.id())
	}
	slices.Sort(caller.GIDs[1:])
	caller.GIDs = slices.Compact(caller.GIDs)
	if r.err != nil {
		return Caller{}, 0, r.err
	}
	return caller, level, nil
}

// The SIDs S-1-5-7 and S-1-5-11, as they are on the wire.
const (
	anonymous          = "\x01\x01\x00\x00\x00\x00\x00\x05\x07\x00\x00\x00"
	authenticatedUsers = "\x01\x01\x00\x00\x00\x00\x00\x05\x0B\x00\x00\x00"
)

// token returns the SIDs of a security_token.
func (r *ndr) token(level uint32) []string {
	r.align(8)
	sids := r.sids(r.word())
	r.align(8)
	r.take(8 + 4) // The privileges and rights.
	if level == 7 {
		return sids
	}
	claims := r.word() | r.word() | r.word() //nolint:staticcheck // Each call reads another count.
	devices := r.word()
	if claims != 0 && r.err == nil {
		// Their size is not given, and the Unix identity lies behind them.
		r.err = errors.New("the caller's token has claims, which are not supported")
	}
	r.take(3 * 4) // The sizes of the three lists of claims.
	r.sids(devices)
	r.word() // evaluate_claims
	return sids
}

func (r *ndr) sids(n uint32) (sids []string) {
	r.expect(r.word() == n)
	for ; n > 0 && r.err == nil; n-- {
		if head := r.take(8); head != nil {
			sids = append(sids, string(head)+string(r.take(4*uint32(head[1]))))
		}
	}
	return sids
}

// ndr reads little-endian NDR. After a failure it returns zeros.
type ndr struct {
	data []byte
	at   int
	err  error
}

func (r *ndr) expect(holds bool) {
	if !holds && r.err == nil {
		r.err = errMalformed
	}
}

func (r *ndr) take(n uint32) []byte {
	if r.expect(uint64(n) <= uint64(len(r.data)-r.at)); r.err != nil {
		return nil
	}
	r.at += int(n)
	return r.data[r.at-int(n) : r.at]
}

func (r *ndr) align(n int) { r.take(uint32(-r.at & (n - 1))) }

func (r *ndr) word() uint32 {
	r.align(4)
	if data := r.take(4); data != nil {
		return binary.LittleEndian.Uint32(data)
	}
	return 0
}

// id is a uid or a gid, which is sent in 64 bits.
func (r *ndr) id() uint32 {
	r.align(8)
	id := r.word()
	r.expect(r.word() == 0)
	return id
}

func (r *ndr) text(pointer uint32) string {
	if pointer == 0 {
		return ""
	}
	r.word() // The room for it,
	r.word() // and its offset there.
	return strings.TrimSuffix(string(r.take(r.word())), "\x00")
}
