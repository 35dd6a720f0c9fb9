package disktest

import (
	"errors"
	"fmt"

	"github.com/colonnade-search/colonnade/indexer/internal/base/disk"
)

// Put writes a file, and syncs nothing. Its directory must exist.
func (m *Memory) Put(path string, data []byte) {
	file, err := m.Create(path)
	if err == nil {
		_, err = file.Write(data)
		err = errors.Join(err, file.Close())
	}
	if err != nil {
		panic(err)
	}
}

// Content returns a copy of a file that must exist.
func (m *Memory) Content(path string) []byte {
	data, _, err := m.Map(path)
	if err != nil {
		panic(err)
	}
	return data
}

// Record returns a record of format 1 whose checksum is right, whatever its body.
func Record(name string, body []byte) []byte {
	return fmt.Appendf(nil, "colonnade %s 1 %08x\n%s", name, disk.Checksum(body), body)
}
