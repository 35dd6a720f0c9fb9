package cli

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/internal/tokenfile"
)

const tokenVariable = "COLONNADE_TOKEN"

// tokenOptions passes over the variable with --cluster: it may well hold another cluster's token.
func (c *connection) tokenOptions(cmd *cobra.Command) ([]client.Option, error) {
	if cmd.Flags().Changed("token-file") {
		first, err := c.readToken()
		if err != nil {
			return nil, err
		}
		return []client.Option{client.WithTokenSource(func(context.Context) (string, error) {
			// A pipe gives its token only once.
			if info, err := os.Stat(c.tokenFile); err == nil && !info.Mode().IsRegular() {
				return first, nil
			}
			return c.readToken()
		})}, nil
	}
	value := os.Getenv(tokenVariable)
	if value == "" || cmd.Flags().Changed("cluster") {
		return nil, nil
	}
	token, _, err := tokenfile.Parse([]byte(value))
	if err != nil {
		return nil, fmt.Errorf("$%s: %w", tokenVariable, err)
	}
	return []client.Option{client.WithToken(token)}, nil
}

// readToken does not quote the file's name, which by mistake may be the token itself.
func (c *connection) readToken() (token string, err error) {
	data, err := readFlagFile(c.tokenFile)
	if err == nil {
		token, _, err = tokenfile.Parse(data)
	}
	if err != nil {
		return "", fmt.Errorf("--token-file: %w", err)
	}
	return token, nil
}

// trust returns nil for a URL with no TLS.
func (c *connection) trust(cmd *cobra.Command) (*tls.Config, error) {
	config := &tls.Config{ServerName: *c.kube.TLSServerName}
	hasCA := cmd.Flags().Changed("ca-file")
	switch plain := !strings.HasPrefix(strings.ToLower(c.url), "https:"); {
	case plain && (hasCA || config.ServerName != ""):
		return nil, usageError(cmd, "--ca-file and --tls-server-name need a --url that starts with https://")
	case plain:
		return nil, nil
	case !hasCA:
		return config, nil
	}
	data, err := readFlagFile(c.caFile)
	if config.RootCAs = x509.NewCertPool(); err == nil && !config.RootCAs.AppendCertsFromPEM(data) {
		err = errors.New("it holds no PEM certificate")
	}
	if err != nil {
		return nil, fmt.Errorf("--ca-file %s: %w", c.caFile, err)
	}
	return config, nil
}
