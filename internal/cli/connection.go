package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"k8s.io/cli-runtime/pkg/genericclioptions"
	"k8s.io/client-go/rest"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/tunnel"
)

var (
	localAddress = fmt.Sprintf("127.0.0.1:%d", client.Port)
	localURL     = "http://" + localAddress
)

// connection holds the flags that say which cluster a command talks to.
type connection struct {
	url, cluster      string
	tokenFile, caFile string
	timeout           time.Duration
	kube              *genericclioptions.ConfigFlags
	kubeFlags         *pflag.FlagSet
}

// urlFlag is --url, and also leads from a command to its connection.
type urlFlag struct{ *connection }

func (f urlFlag) String() string { return f.url }
func (f urlFlag) Type() string   { return "string" }

func (f urlFlag) Set(value string) error {
	f.url = value
	return nil
}

// connectionOf returns nil for a command that talks to no cluster.
func connectionOf(cmd *cobra.Command) *connection {
	if flag := cmd.Flag("url"); flag != nil {
		return flag.Value.(urlFlag).connection
	}
	return nil
}

func addConnectionFlags(cmd *cobra.Command, timeout time.Duration) *connection {
	c := &connection{url: localURL, kube: genericclioptions.NewConfigFlags(true), kubeFlags: pflag.NewFlagSet("kubectl", pflag.ContinueOnError)}
	flags := cmd.Flags()
	flags.Var(urlFlag{c}, "url", "the `URL` of any row, or of the cluster's Service")
	flags.StringVar(&c.cluster, "cluster", "", "the `NAME` of an IndexCluster to reach through your kubeconfig; kubectl's usual flags apply")
	flags.DurationVar(&c.timeout, "request-timeout", timeout, "how long one request may take")
	flags.StringVar(&c.tokenFile, "token-file", "", "the `FILE` whose first line is the token (default: with --url $"+tokenVariable+", with --cluster one from its Secret)")
	flags.StringVar(&c.caFile, "ca-file", "", "the `FILE` of the CAs to trust at an https --url (default: the system's)")
	_ = cmd.RegisterFlagCompletionFunc("cluster", c.completeClusters) // The flag exists.
	cmd.MarkFlagsMutuallyExclusive("url", "cluster")
	cmd.MarkFlagsMutuallyExclusive("ca-file", "cluster")

	c.kube.ClusterName, c.kube.Timeout = nil, nil // Both flags are ours.
	c.kube.AddFlags(c.kubeFlags)
	shown := map[string]string{
		"namespace":  "the `NAMESPACE` of the IndexCluster (default: the context's)",
		"context":    "the `NAME` of a context in the kubeconfig (default: the current one)",
		"kubeconfig": "the kubeconfig `FILE` (default: as for kubectl)",
	}
	c.kubeFlags.VisitAll(func(f *pflag.Flag) { f.Hidden, f.Usage = shown[f.Name] == "", shown[f.Name] })
	flags.AddFlagSet(c.kubeFlags)
	return c
}

func (c *connection) open(cmd *cobra.Command) (*client.Client, error) {
	if c.timeout <= 0 {
		return nil, usageError(cmd, "--request-timeout must be more than 0")
	}
	opts, err := c.tokenOptions(cmd)
	if err != nil {
		return nil, err
	}
	if cmd.Flags().Changed("cluster") {
		return c.openTunnel(cmd, opts)
	}
	// Passing over these would send the request to a cluster that the user did not mean.
	var stray string
	c.kubeFlags.VisitAll(func(f *pflag.Flag) {
		if f.Changed && f.Name != "tls-server-name" {
			stray = f.Name
		}
	})
	if stray == "token" {
		return nil, usageError(cmd, "--token is kubectl's, and needs --cluster NAME; give an indexer's token with --token-file or $%s", tokenVariable)
	} else if stray != "" {
		return nil, usageError(cmd, "--%s needs --cluster NAME", stray)
	}
	trust, err := c.trust(cmd)
	if err != nil {
		return nil, err
	}
	cl, err := client.New(c.url, append(opts, client.WithTLSConfig(trust))...)
	if err != nil {
		return nil, usageError(cmd, "--url: %w", err)
	}
	return cl, nil
}

func (c *connection) openTunnel(cmd *cobra.Command, opts []client.Option) (*client.Client, error) {
	if c.cluster == "" {
		return nil, usageError(cmd, "--cluster needs the name of an IndexCluster")
	}
	config, namespace, err := c.kubeconfig()
	if err != nil {
		return nil, &exitError{code: exitFailed, err: fmt.Errorf("reading the kubeconfig: %w", err), hint: "Name one with --kubeconfig FILE or $KUBECONFIG, or reach an indexer with --url URL."}
	}
	return tunnel.NewClient(config, namespace, c.cluster, opts...)
}

func (c *connection) kubeconfig() (*rest.Config, string, error) {
	config, configErr := c.kube.ToRESTConfig()
	namespace, _, err := c.kube.ToRawKubeConfigLoader().Namespace()
	return config, namespace, cmp.Or(configErr, err)
}

// ask runs one request within the timeout.
func ask[T any](ctx context.Context, c *connection, request func(context.Context) (T, error)) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	reply, err := request(ctx)
	return reply, c.explain(err)
}

// tell is ask for a request with no reply.
func tell(ctx context.Context, c *connection, request func(context.Context) error) error {
	_, err := ask(ctx, c, func(ctx context.Context) (struct{}, error) { return struct{}{}, request(ctx) })
	return err
}

// await runs a request that takes as long as there is work, so only a timeout that the user gave bounds it.
func await(cmd *cobra.Command, c *connection, request func(context.Context) error) error {
	if cmd.Flags().Changed("request-timeout") {
		return tell(cmd.Context(), c, request)
	}
	return c.explain(request(cmd.Context()))
}

// explain puts the cause of a request that got no answer into a user's words.
func (c *connection) explain(err error) error {
	switch status := statusOf(err); {
	case status == http.StatusUnauthorized && c.cluster == "":
		return &exitError{code: exitFailed, err: err, hint: "Give a token with --token-file FILE or $" + tokenVariable + "."}
	case (status == http.StatusUnauthorized || status == http.StatusForbidden) && c.cluster != "" && c.tokenFile == "":
		return &exitError{code: exitFailed, err: err, hint: "A token that is new in the cluster's Secret takes a minute or two to reach the rows."}
	}
	failure, ok := errors.AsType[*url.Error](err)
	if !ok || errors.Is(err, context.Canceled) {
		return err
	}
	target := c.cluster
	if u, err := url.Parse(c.url); err == nil && target == "" {
		target = u.Redacted()
	}
	exit := &exitError{code: exitNoAnswer}
	var cause string
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case c.cluster != "":
		cause = failure.Err.Error()
		exit.hint = fmt.Sprintf("With the same context and namespace, 'kubectl describe indexcluster %s' shows whether Kubernetes answers, and how the cluster fares.", printable(shellWord(c.cluster)))
	case errors.Is(err, syscall.ECONNREFUSED):
		cause = "nothing listens at " + target
		exit.hint = "Start an indexer with 'colonnade serve --data DIR', or name one with --url URL or --cluster NAME."
	case untrusted:
		cause = fmt.Sprintf("%s is not trusted: %v", target, failure.Err)
		exit.code = exitFailed
		exit.hint = "Name its CA with --ca-file FILE, and the name in its certificate with --tls-server-name NAME."
	case failure.Timeout():
		cause = target + " did not answer in time"
		exit.hint = "Check the address, or wait longer with --request-timeout."
	default:
		cause = fmt.Sprintf("no answer from %s: %v", target, failure.Err)
		exit.hint = "Check the address, and whether it needs http or https. A cluster in Kubernetes is reached with --cluster NAME."
	}
	// What was wrapped around the failure, such as how long it was retried, stays.
	exit.err = errors.New(strings.Replace(err.Error(), failure.Error(), cause, 1))
	return exit
}

// repeatFlags spells the flags that say which cluster was meant, and the others named, for a command that the user may paste.
func repeatFlags(cmd *cobra.Command, others ...string) (line string) {
	for _, name := range append([]string{"url", "cluster", "namespace", "context", "kubeconfig", "token-file", "ca-file", "tls-server-name"}, others...) {
		if flag := cmd.Flag(name); flag.Changed {
			value := flag.Value.String()
			if u, err := url.Parse(value); name == "url" && err == nil {
				value = u.Redacted()
			}
			line += " --" + name + " " + shellWord(value)
		}
	}
	return printable(line)
}

// statusOf returns the HTTP status of a refusal, or 0 if there was none.
func statusOf(err error) int {
	if problem, ok := errors.AsType[*client.Problem](err); ok {
		return problem.Status
	}
	return 0
}
