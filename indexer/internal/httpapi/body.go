package httpapi

import (
	"compress/gzip"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/peer"
)

// maxJSONBytes bounds a request that is one JSON value.
const maxJSONBytes = 1 << 20

// decode reads a request's JSON body, which must fit its schema.
func decode[Body any](a *api, c *call) (body Body, err error) {
	reader, _, err := c.body(maxJSONBytes)
	if err != nil {
		return body, err
	}
	data, err := io.ReadAll(reader)
	if err != nil {
		return body, err
	}
	var parsed any
	if err := json.Unmarshal(data, &parsed); err != nil {
		return body, invalid("the body is not JSON: %v", err)
	}
	d, result := a.description(), &huma.ValidateResult{}
	huma.Validate(d.registry, d.requests[reflect.TypeFor[Body]()], huma.NewPathBuffer([]byte("body"), len("body")), huma.ModeWriteToServer, parsed, result)
	if len(result.Errors) > 0 {
		// The error's own text quotes the value, which may be a whole object with a secret in it.
		detail, _ := errors.AsType[*huma.ErrorDetail](result.Errors[0])
		return body, invalid("%.200s: %.200s", detail.Location, detail.Message)
	}
	if err := json.Unmarshal(data, &body); err != nil {
		return body, invalid("the body does not fit: %v", err)
	}
	return body, nil
}

// body returns the request's body, decompressed, and its size or -1. Reading past limit fails.
func (c *call) body(limit int64) (io.Reader, int64, error) {
	link := patient(c.w)
	link.Reader = c.Body
	reader := &bodyReader{Reader: link, limit: limit}
	switch encoding := strings.ToLower(c.Header.Get("Content-Encoding")); encoding {
	case "", "identity":
		if c.ContentLength > limit {
			return nil, 0, reader.tooLarge()
		}
		return reader, c.ContentLength, nil
	case "gzip":
		unzipped, err := gzip.NewReader(link)
		if err != nil {
			return nil, 0, invalid("the body is not gzip: %v", err)
		}
		reader.Reader = unzipped
		return reader, -1, nil
	default:
		return nil, 0, &client.Problem{Status: http.StatusUnsupportedMediaType, Detail: "the only Content-Encoding that is supported is gzip"}
	}
}

// bodyReader bounds a body in size, and blames its errors on the client.
type bodyReader struct {
	io.Reader
	read, limit int64
}

func (b *bodyReader) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	switch b.read += int64(n); {
	case b.read > b.limit:
		return 0, b.tooLarge()
	case err != nil && !errors.Is(err, io.EOF):
		return n, invalid("the body broke off: %v", err)
	}
	return n, err
}

func (b *bodyReader) tooLarge() error {
	return peer.Errorf(peer.TooLarge, "the body is larger than the %d MiB that this request may have; split it", b.limit>>20)
}
