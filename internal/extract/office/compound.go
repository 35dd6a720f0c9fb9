package office

import (
	"bytes"
	"io"
)

// IsEncrypted says whether a compound file wraps an encrypted document (MS-OFFCRYPTO section 2.3.4.4).
// It looks for the stream's name where writers put the directory: near the start or the end.
func IsEncrypted(file *io.SectionReader) bool {
	const name = "E\x00n\x00c\x00r\x00y\x00p\x00t\x00e\x00d\x00P\x00a\x00c\x00k\x00a\x00g\x00e\x00"
	window := make([]byte, min(file.Size(), 1<<20))
	for _, offset := range []int64{0, file.Size() - int64(len(window))} {
		if n, _ := file.ReadAt(window, offset); bytes.Contains(window[:n], []byte(name)) {
			return true
		}
	}
	return false
}
