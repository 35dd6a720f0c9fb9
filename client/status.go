package client

import (
	"context"
	"net/http"
	"time"
)

// ClusterStatus answers GET /v1/status: the matrix of columns and rows.
type ClusterStatus struct {
	Cluster string         `json:"cluster"`
	Columns []ColumnStatus `json:"columns"`
}

// ColumnStatus holds the report of each row of a column, by row number.
type ColumnStatus struct {
	Column  int         `json:"column"`
	Rows    []RowStatus `json:"rows"`
	Witness *RowStatus  `json:"witness,omitempty"`
}

// Role is what an indexer is to its column at the moment.
type Role string

// The roles of an indexer.
const (
	// RoleEmpty is a volume that belongs to no column yet.
	RoleEmpty Role = "Empty"
	// RoleLearner is a member that is catching up and has no vote.
	RoleLearner Role = "Learner"
	RoleMaster  Role = "Master"
	RoleBackup  Role = "Backup"
	RoleWitness Role = "Witness"
	// RoleUnreachable appears only in a ClusterStatus, for an indexer that did not answer.
	RoleUnreachable Role = "Unreachable"
)

// RowStatus answers GET /v1/row: what one indexer knows of itself and its column.
type RowStatus struct {
	// Name is <cluster>-<column>-<row>, or <cluster>-<column>-witness-0.
	Name    string `json:"name"`
	Column  int    `json:"column"`
	Row     int    `json:"row"`
	Witness bool   `json:"witness,omitempty"`
	Role    Role   `json:"role"`
	// Ready is what /readyz reports: this indexer has caught up with its
	// column. It stays true when the column later loses its master.
	Ready bool `json:"ready"`

	// MemberID is the volume's random id. ClusterID and GroupID are empty
	// until the volume belongs to a column; GroupID is the founder's MemberID.
	MemberID  string `json:"memberID,omitempty"`
	ClusterID string `json:"clusterID,omitempty"`
	GroupID   string `json:"groupID,omitempty"`

	// ClusterVersion is the newest behaviour that every indexer of the cluster is known to understand. An upgrade can be rolled back until it rises.
	// NewestClusterVersion is the highest that this indexer understands. The first release sends neither, and understands version 1.
	ClusterVersion       int `json:"clusterVersion,omitempty"`
	NewestClusterVersion int `json:"newestClusterVersion,omitempty"`

	// Master names the column's master. It is empty when this indexer knows of none.
	Master string `json:"master,omitempty"`
	Term   uint64 `json:"term,omitempty"`
	// Formed is true from when the column first had all its planned members. It takes no write before.
	Formed     bool   `json:"formed,omitempty"`
	PlanDigest string `json:"planDigest,omitempty"`
	// PlanColumns counts the columns of that plan, and PlanRetiring those of them that retire.
	PlanColumns  int `json:"planColumns,omitempty"`
	PlanRetiring int `json:"planRetiring,omitempty"`
	// Generation rises with each recovery of the column. It is 0 before the first.
	Generation int64 `json:"generation,omitempty"`
	// LogTerm and LogIndex name the last entry of this member's log. Of the survivors of a column, the row
	// with the highest generation, then term, then index has lost least.
	LogTerm  uint64 `json:"logTerm,omitempty"`
	LogIndex uint64 `json:"logIndex,omitempty"`
	// Damaged is true once a checksum on this volume has failed. A trouble names the file.
	Damaged bool     `json:"damaged,omitempty"`
	Members []Member `json:"members,omitempty"`

	// Slots lists the hash slots that the column owns, as in "0-511", and SlotCount counts them.
	Slots     string `json:"slots,omitempty"`
	SlotCount int    `json:"slotCount,omitempty"`
	// SlotsToTake and SlotsToGive count the slots that must still move for the plan. The column
	// is settled when both are 0 and Move is nil.
	SlotsToTake int   `json:"slotsToTake,omitempty"`
	SlotsToGive int   `json:"slotsToGive,omitempty"`
	Move        *Move `json:"move,omitempty"`

	// Troubles lists what is wrong. The texts hold no figure that moves by itself.
	Troubles []Trouble `json:"troubles,omitempty"`

	// Run is random, and changes when the process starts again. Events holds the latest of this run, oldest first.
	Run    string  `json:"run,omitempty"`
	Events []Event `json:"events,omitempty"`

	// These are in force, by the settings or by a call of MS-FSIADM. Suspension is of the whole column.
	Suspended    bool `json:"suspended,omitempty"`
	TraceMode    bool `json:"traceMode,omitempty"`
	DebugLogging bool `json:"debugLogging,omitempty"`

	// A witness has none of the following.
	Collections  []CollectionStatus `json:"collections,omitempty"`
	Indexer      *IndexerStatus     `json:"indexer,omitempty"`
	ContentIndex *ContentIndexState `json:"contentIndex,omitempty"`
}

// Settled reports whether the column has exactly the slots that its plan gives it.
func (s RowStatus) Settled() bool {
	return s.Formed && s.SlotsToTake == 0 && s.SlotsToGive == 0 && s.Move == nil
}

// Move is slots on their way from one column to another. A column takes part in one at a time.
type Move struct {
	From  int    `json:"from"`
	To    int    `json:"to"`
	Slots string `json:"slots"`
	// Phase is as this column sees it. Only while Copying can a change of plan call the move off.
	Phase string `json:"phase" enum:"Copying,Sealed,Released,Copied,Active,Dropping"`
	// Progress is the percent copied. Only the master of the column To has it.
	Progress int `json:"progress,omitempty"`
}

// Member is one member of a column's Raft group.
type Member struct {
	Name     string `json:"name"`
	MemberID string `json:"memberID"`
	Row      int    `json:"row"`
	Witness  bool   `json:"witness,omitempty"`
	Voter    bool   `json:"voter"`
	// InStep is known only to the master: the member answers and follows the log.
	InStep bool `json:"inStep,omitempty"`
}

// Trouble is one thing that is wrong with an indexer or its column.
type Trouble struct {
	// Reason is one word in CamelCase, fit for a Kubernetes condition.
	Reason  string `json:"reason"`
	Message string `json:"message"`
}

// Event is something that happened to an indexer.
type Event struct {
	// Number counts the events of a run, from 1.
	Number  uint64    `json:"number"`
	Time    time.Time `json:"time"`
	Warning bool      `json:"warning,omitempty"`
	// Reason is one word in CamelCase, fit for a Kubernetes event.
	Reason  string `json:"reason"`
	Message string `json:"message"`
}

// CollectionStatus is one collection on one row.
type CollectionStatus struct {
	Name      string          `json:"name"`
	State     CollectionState `json:"state"`
	Documents int64           `json:"documents"`
	Indexed   int64           `json:"indexed"`
	// Pending lists what has been asked for and is not done. It is replicated, and so outlives a master.
	Pending []Task `json:"pending,omitempty" enum:"Merge,Reset,Reindex"`
	// Progress is the percent done of the master merge, reset or reindex under way, and Waiting why none can go on. Only a master has them.
	Progress int    `json:"progress,omitempty"`
	Waiting  string `json:"waiting,omitempty"`

	ContentIndex ContentIndexState `json:"contentIndex"`
}

// Task is long work that a user can ask of a column.
type Task string

// The tasks.
const (
	TaskMerge   Task = "Merge"
	TaskReset   Task = "Reset"
	TaskReindex Task = "Reindex"
)

// Status returns the matrix of columns and rows.
func (c *Client) Status(ctx context.Context) (ClusterStatus, error) {
	return call[ClusterStatus](ctx, c, request{method: http.MethodGet, path: "/v1/status"})
}

// Row returns what the indexer at the client's URL knows of itself and its column.
func (c *Client) Row(ctx context.Context) (RowStatus, error) {
	return call[RowStatus](ctx, c, request{method: http.MethodGet, path: "/v1/row", pinned: true})
}
