package disk

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
)

// ErrDamaged marks a file whose content is not what was written.
var ErrDamaged = errors.New("damaged")

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Checksum is the CRC-32C that all formats use.
func Checksum(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

// NewChecksum is Checksum for data that comes in pieces.
func NewChecksum() hash.Hash32 { return crc32.New(castagnoli) }

// Damaged returns an ErrDamaged that names the file and the fault.
func Damaged(path, fault string) error { return fmt.Errorf("%s is %w: %s", path, ErrDamaged, fault) }

// CheckVersion refuses a file of a format that this release does not know.
func CheckVersion(path string, found, newest int) error {
	if found > newest {
		return fmt.Errorf("%s has format %d, and this release reads up to %d: run the newer release that wrote it", path, found, newest)
	}
	return nil
}

const recordHeader = "colonnade %s %d %08x"

// recordChecksum covers the version, so that damage to that is not taken for a newer format.
func recordChecksum(version int, body []byte) uint32 { return Checksum(body) ^ uint32(version-1) }

// WriteRecord stores a value as a small file: a line with the name, the format version and a checksum, then JSON.
func (d Dir) WriteRecord(name string, version int, value any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return d.Write(name, func(w io.Writer) error {
		_, err := fmt.Fprintf(w, recordHeader+"\n%s", name, version, recordChecksum(version, body), body)
		return err
	})
}

// ReadRecord loads what WriteRecord stored. A missing file gives fs.ErrNotExist.
func (d Dir) ReadRecord(name string, newest int, value any) error {
	data, refs, err := d.Map(name)
	if err != nil {
		return err
	}
	defer refs.Release()
	version, checksum, body, ok := splitRecord(name, data)
	if !ok {
		return Damaged(d.Join(name), "its first line is wrong")
	}
	if recordChecksum(version, body) != checksum {
		return Damaged(d.Join(name), "its checksum is wrong")
	}
	if err := CheckVersion(d.Join(name), version, newest); err != nil {
		return err
	}
	return json.Unmarshal(body, value)
}

// splitRecord parses the first line of a record's file, and reports whether it is that of the named record.
func splitRecord(name string, data []byte) (version int, checksum uint32, body []byte, ok bool) {
	header, body, _ := bytes.Cut(data, []byte("\n"))
	var kind string
	_, err := fmt.Sscanf(string(header), recordHeader, &kind, &version, &checksum)
	return version, checksum, body, err == nil && kind == name
}
