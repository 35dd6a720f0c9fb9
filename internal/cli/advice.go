package cli

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

// advise says what to do about a cluster's refusal, where its own words cannot: they know nothing of commands and flags.
func advise(cmd *cobra.Command, err error) string {
	problem, ok := errors.AsType[*client.Problem](err)
	if !ok || connectionOf(cmd) == nil {
		return ""
	}
	command := func(words string) string {
		return fmt.Sprintf("\n  %s %s%s", cmd.Root().DisplayName(), words, repeatFlags(cmd))
	}
	switch status := problem.Status; {
	case status == http.StatusForbidden && strings.Contains(problem.Detail, "needs a token"):
		return "Give such a token with --token-file FILE."
	case status == http.StatusNotFound && strings.HasPrefix(problem.Detail, "there is no collection"):
		return "This lists the collections:" + command("status")
	case status == http.StatusConflict && strings.Contains(problem.Detail, "is in the state"):
		return "This changes the state, unless an IndexCollection declares it:" + command("collection COLLECTION --state Writable")
	case status == http.StatusRequestTimeout:
		return "Narrow the query, or allow more time with --request-timeout."
	case status == http.StatusTooManyRequests, status == http.StatusServiceUnavailable, status == http.StatusInsufficientStorage:
		if cmd.Name() == "status" {
			return "Try again, or ask another row."
		}
		return "This shows what is wrong, or busy:" + command("status")
	}
	return ""
}
