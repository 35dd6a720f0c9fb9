package cli

import (
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxFlagFile is several times a system's whole list of CAs, and as much as the body of a search may have.
const maxFlagFile = 1 << 20

// readFlagFile returns the text of a file that a flag names, in UTF-8 if it has a byte order mark. Its error does not quote the path.
func readFlagFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, maxFlagFile+1))
	switch {
	case err != nil:
		return nil, errors.Unwrap(err)
	case len(data) > maxFlagFile:
		return nil, fmt.Errorf("it is larger than %d MiB", maxFlagFile>>20)
	}
	data, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	return data, err
}
