package crawl

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/colonnade-search/colonnade/client"
)

const (
	stampFormat = 1
	// filterEdition is raised when files should be read again because the filters get more out of them.
	filterEdition = 1
)

// stamp says which state of a file a document was made from.
type stamp struct {
	// content is 0 if the file could not be read, so that each scan tries again. rights is of the directories above it.
	content, rights uint64
	anchor          anchor
}

// anchor names the directory at which a file's location, or a file system mounted within it, begins.
type anchor struct {
	// length is that of its path, and mark tells it from an empty mount point in its place.
	length int
	mark   uint64
}

// state is what the ledger keeps of a stamp.
func (s stamp) state() uint64 { return digest("", s.content, s.rights) }

func digest(text string, numbers ...uint64) uint64 {
	data := append(make([]byte, 0, 256), text...)
	for _, number := range numbers {
		data = binary.LittleEndian.AppendUint64(data, number)
	}
	sum := sha256.Sum256(data)
	return binary.LittleEndian.Uint64(sum[:])
}

// seal starts a stamp. It holds only for one id in one collection, so a copy that someone feeds elsewhere counts as fed.
func seal(collection, id string) string {
	return fmt.Sprintf("%08x.", uint32(digest(collection+"/"+id)))
}

func (s stamp) text(collection, id string) string {
	return fmt.Sprintf("%s%x.%x.%x.%x.%x", seal(collection, id), stampFormat, s.content, s.rights, s.anchor.length, s.anchor.mark)
}

// parseStamp returns the zero stamp for a format that it does not know, which has the file read again.
func parseStamp(text, collection, id string) (s stamp, sealed bool) {
	text, sealed = strings.CutPrefix(text, seal(collection, id))
	var numbers []uint64
	for part := range strings.SplitSeq(text, ".") {
		if number, err := strconv.ParseUint(part, 16, 64); err == nil {
			numbers = append(numbers, number)
		}
	}
	if len(numbers) != 5 || numbers[0] != stampFormat || numbers[3] > maxPathBytes {
		return stamp{}, sealed
	}
	return stamp{content: numbers[1], rights: numbers[2], anchor: anchor{length: int(numbers[3]), mark: numbers[4]}}, sealed
}

// head is the first members of a file's document, which can be had without reading its text.
type head struct {
	stamp         stamp
	path, problem string
}

// readHead reports false for a document that was fed.
func readHead(collection, id string, stored []byte) (h head, crawled bool) {
	if !bytes.HasPrefix(stored, []byte(`{"`+client.FileStamp+`":"`)) {
		return h, false
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(stored))
	next := func() string {
		token, err := decoder.ReadToken()
		if err != nil || token.Kind() != '"' {
			return ""
		}
		return token.String()
	}
	member := func(name string) string {
		if next() != name {
			return ""
		}
		return next()
	}
	next()
	h.stamp, crawled = parseStamp(member(client.FileStamp), collection, id)
	h.path, h.problem = unspell(member(client.FilePath)), member(client.FileProblem)
	return h, crawled && strings.HasPrefix(h.path, "/") && idOf(h.path) == id
}
