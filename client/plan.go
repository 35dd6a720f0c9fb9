package client

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"net/http"
)

// The ports of an indexer: one for users and the operator, one for other indexers.
const (
	Port     = 13390
	PeerPort = 13391
)

// Limits of a cluster's shape.
const (
	MaxColumns = 256
	MaxRows    = 9
)

// Plan is the shape and the settings that a cluster should have. Every column
// keeps it in its log, so the cluster works without whoever wrote it.
type Plan struct {
	// Columns is indexed by column number.
	Columns  []ColumnPlan `json:"columns"`
	Settings Settings     `json:"settings,omitzero" required:"false"`
}

// ColumnPlan lists the places in one column. The column's master admits the
// volume that it finds in each, and removes members that have none.
type ColumnPlan struct {
	// Rows holds the peer address, as host:port, of each row, by row number.
	Rows []string `json:"rows"`
	// Witness is the peer address of the witness. A column has one exactly
	// when its number of rows is even.
	Witness string `json:"witness,omitempty"`
	// Retiring makes the column give all its slots to the others. Only the last
	// columns can retire, and never column 0. One that owns no slot can leave the plan.
	Retiring bool `json:"retiring,omitempty"`
}

// Digest identifies the plan's content. A row reports the digest of the plan that it follows.
func (p Plan) Digest() string {
	encoded, _ := json.Marshal(p) // Strings and integers always encode.
	sum := sha256.Sum256(encoded)
	return hex.EncodeToString(sum[:8])
}

// Founding is the one act that starts a column, sent to POST /v1/row/found.
// Column 0 starts with all slots, and any other with none: it takes its share once all
// columns follow a plan that has it. Repeating a founding is harmless. Any volume but the named one refuses it with 409.
type Founding struct {
	MemberID  string `json:"memberID" doc:"The member id that the founding row's empty volume reports."`
	ClusterID string `json:"clusterID" minLength:"1" maxLength:"64" pattern:"^[A-Za-z0-9-]+$" doc:"Random, and the same for all columns of a cluster."`
	Plan      Plan   `json:"plan"`
}

// Found starts a column on the empty volume of the indexer at the client's URL.
func (c *Client) Found(ctx context.Context, founding Founding) error {
	_, err := c.send(ctx, request{method: http.MethodPost, path: "/v1/row/found", pinned: true}.withJSON(founding))
	return err
}

// SetPlan gives the cluster the shape and the settings that it should have.
func (c *Client) SetPlan(ctx context.Context, plan Plan) error {
	_, err := c.send(ctx, request{method: http.MethodPut, path: "/v1/plan", pinned: true}.withJSON(plan))
	return err
}
