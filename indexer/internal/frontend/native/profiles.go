package native

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"runtime/pprof"
	"slices"
	"strings"
	"time"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
)

// net/http/pprof is not used: importing it puts its routes on the default mux of every program that embeds an indexer.

const (
	cpuProfile            = "profile"
	profileType           = "application/octet-stream"
	defaultProfileSeconds = 10
	maxProfileSeconds     = 60
)

var profiles = []string{cpuProfile, "heap", "allocs", "goroutine"}

func (a *api) profileRoutes() []route {
	return []route{{
		name: "getProfile", method: http.MethodGet, path: "/debug/pprof/{profile}",
		summary: "Profile this indexer, in the format of pprof: profile (the CPU), heap, allocs or goroutine.",
		parameters: []parameter{
			{name: "seconds", kind: "integer", least: 1, most: maxProfileSeconds, doc: "How long to sample the CPU. The default is 10."},
		},
		replies: ok(mediaType(profileType)), serve: serveProfile,
	}}
}

func serveProfile(c *call) error {
	var (
		profile bytes.Buffer
		err     error
	)
	switch name := c.PathValue("profile"); {
	case !slices.Contains(profiles, name):
		return errcode.Errorf(errcode.NotFound, "there is no profile %.40q; use one of %s", name, strings.Join(profiles, ", "))
	case name == cpuProfile:
		err = sampleCPU(c.Context(), &profile, time.Duration(c.integer("seconds", defaultProfileSeconds))*time.Second)
	case c.parameters.Has("seconds"):
		return invalid("the profile %s is of one moment, and takes no seconds", name)
	default:
		err = pprof.Lookup(name).WriteTo(&profile, 0)
	}
	if err != nil {
		return err
	}
	c.w.Header().Set("Content-Type", profileType)
	_, _ = c.w.Write(profile.Bytes()) // The client has gone if this fails.
	return nil
}

func sampleCPU(ctx context.Context, out io.Writer, duration time.Duration) error {
	if err := pprof.StartCPUProfile(out); err != nil {
		return errcode.Errorf(errcode.Conflict, "another profile of the CPU is being taken; ask again when it has ended")
	}
	defer pprof.StopCPUProfile()
	notify.Pause(ctx, duration)
	return ctx.Err()
}
