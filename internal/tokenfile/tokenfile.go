// Package tokenfile owns the format of a token's file, which indexers, the operator and the commands all read.
package tokenfile

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxBytes = 128 << 10

const minTokenLength, maxTokenLength = 16, 4096

var collectionName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$`)

// Parse reads a token from the first line of a file, and from any further lines the only
// collections that it may touch. It takes UTF-8, UTF-16 with a byte-order mark, any line ending,
// blank lines and spaces around a line. Its errors quote nothing of the file.
func Parse(data []byte) (token string, collections []string, err error) {
	if len(data) > maxBytes {
		return "", nil, fmt.Errorf("it is larger than %d KiB", maxBytes>>10)
	}
	data, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if err != nil || bytes.IndexByte(data, 0) >= 0 {
		return "", nil, errors.New("it is neither UTF-8, nor UTF-16 with a byte-order mark")
	}
	for i, line := range strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data)), "\n") {
		switch line = strings.TrimSpace(line); {
		case line == "":
		case token != "" && !collectionName.MatchString(line):
			return "", nil, fmt.Errorf("line %d is not the name of one collection", i+1)
		case token != "":
			collections = append(collections, line)
		case strings.ContainsFunc(line, func(r rune) bool { return r <= ' ' || r > '~' }):
			return "", nil, fmt.Errorf("the token on line %d has a space, or a character that is not printable ASCII", i+1)
		case len(line) < minTokenLength || len(line) > maxTokenLength:
			return "", nil, fmt.Errorf("the token on line %d must have %d to %d characters", i+1, minTokenLength, maxTokenLength)
		default:
			token = line
		}
	}
	if token == "" {
		return "", nil, errors.New("it holds no token")
	}
	return token, collections, nil
}
