package native

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// maxPause is how long a request's body, or the reading of its reply, may stall.
const maxPause = time.Minute

var (
	collectionName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$`)
	feedName       = regexp.MustCompile(`^[A-Za-z0-9._-]{1,128}$`)
)

// call is one request, with its parameters checked against its route.
type call struct {
	*http.Request
	w          http.ResponseWriter
	parameters url.Values
	collection string
	status     int
}

func (c *call) parse(route route) error {
	c.collection = c.PathValue("collection")
	if c.collection != "" && !route.lists(c.Request) && !collectionName.MatchString(c.collection) {
		return invalid("%.80q cannot name a collection: use 1 to 63 letters, digits, dots, hyphens and underscores, with a letter or digit first", c.collection)
	}
	var err error
	if c.parameters, err = url.ParseQuery(c.URL.RawQuery); err != nil {
		return invalid("the URL's parameters are not properly escaped: %v", err)
	}
	// A misspelt parameter that was ignored would look like a wrong answer.
	for name, values := range c.parameters {
		i := slices.IndexFunc(route.parameters, func(p parameter) bool { return p.name == name })
		switch {
		case i < 0:
			return invalid("there is no parameter %.40q here; this route takes %s", name, route.parameterNames())
		case len(values) > 1:
			return invalid("the parameter %s is given %d times", name, len(values))
		}
		if err := route.parameters[i].check(values[0]); err != nil {
			return err
		}
	}
	return nil
}

func (p parameter) check(value string) error {
	switch p.kind {
	case "integer":
		if number, err := strconv.ParseInt(value, 10, 64); err != nil || number < p.least || number > p.most {
			return invalid("%s must be a whole number from %d to %d, not %.40q", p.name, p.least, p.most, value)
		}
	case "boolean":
		if _, err := strconv.ParseBool(value); err != nil {
			return invalid("%s must be true or false, not %.40q", p.name, value)
		}
	default:
		if p.only != "" && value != p.only {
			return invalid("%s can only be %s here, not %.40q", p.name, p.only, value)
		}
	}
	return nil
}

func (c *call) integer(name string, fallback int64) int64 {
	if number, err := strconv.ParseInt(c.parameters.Get(name), 10, 64); err == nil {
		return number
	}
	return fallback
}

// enabled reads a boolean that is true by default.
func (c *call) enabled(name string) bool {
	value, err := strconv.ParseBool(c.parameters.Get(name))
	return value || err != nil
}

func (c *call) waits() bool { return c.parameters.Has("wait") }

func (c *call) reply(status int, value any) error {
	c.status = status
	if value == nil {
		c.w.WriteHeader(status)
	} else {
		writeJSON(c.w, status, jsonType, value)
	}
	return nil
}

func (c *call) replyEncoded(value []byte) {
	c.w.Header().Set("Content-Type", jsonType)
	_, _ = c.w.Write(value) // The client has gone if this fails.
}

// list reads a parameter with commas between its values.
func (c *call) list(name string) (values []string) {
	for value := range strings.SplitSeq(c.parameters.Get(name), ",") {
		if value != "" {
			values = append(values, value)
		}
	}
	return values
}

// asked reads a boolean that is false by default.
func (c *call) asked(name string) bool { return c.parameters.Has(name) && c.enabled(name) }
