package client

import (
	"context"
	"net/http"
	"slices"
)

// FilesCollection is the collection into which "colonnade serve" puts its directories.
const FilesCollection = "files"

// The fields of a document that was made from a file. Its id is its path.
const (
	// FilePath and FileDirectory are paths.
	FilePath      = "path"
	FileDirectory = "directory"
	// These are text. FileNameWords is the name split at all punctuation.
	FileName      = "name"
	FileNameWords = "nameWords"
	FileTitle     = "title"
	FileAuthor    = "author"
	FileAbstract  = "abstract"
	FileText      = "text"
	// These are keywords. The extension is in lower case and has no dot. FileProblem says why the content is missing.
	FileExtension   = "extension"
	FileContentType = "contentType"
	FileProblem     = "problem"
	// These are dates.
	FileCreated  = "created"
	FileModified = "modified"
	FileAccessed = "accessed"
	// These are integers. FileAttributes has the bits of Windows: 1 read-only, 2 hidden, 0x80 normal.
	FileSize       = "size"
	FileAttributes = "attributes"
	FileOwner      = "owner"
	FileGroup      = "group"
	FileMode       = "mode"
	// FileAccess lists, as keywords, the distinct rights of the file and of every directory above it:
	// "f:UID:GID:MODE" or "d:UID:GID:MODE", with the mode in octal and a final "+" if there is an access list.
	// [Selection.ReadableBy] judges by it.
	FileAccess = "access"
	// FileStamp is a keyword by which an indexer knows its own documents, and whether their files have changed.
	FileStamp = "stamp"
)

// Location is a directory whose files are the documents of a collection.
type Location struct {
	Path          string   `json:"path" doc:"Absolute, and within a directory that the indexers were started with."`
	Include       []string `json:"include,omitempty" doc:"Patterns such as *.pdf or reports/**/*.docx. Default: all files."`
	Exclude       []string `json:"exclude,omitempty" doc:"Patterns of files and directories to leave out."`
	RescanSeconds int64    `json:"rescanSeconds,omitempty" doc:"The pause between scans. Default: an hour where changes are notified, and else a minute."`
}

// Equal reports whether two locations say the same.
func (l Location) Equal(other Location) bool {
	return l.Path == other.Path && l.RescanSeconds == other.RescanSeconds && slices.Equal(l.Include, other.Include) && slices.Equal(l.Exclude, other.Exclude)
}

// MaxListedProblems bounds the Problems of a [FilesStatus].
const MaxListedProblems = 20

// FilesStatus answers GET /v1/collections/{c}/files.
type FilesStatus struct {
	Locations []LocationStatus `json:"locations"`
	Files     int64            `json:"files" doc:"Documents that were made from files."`
	Waiting   int64            `json:"waiting" doc:"Files that wait to be read or removed."`
	Scanning  bool             `json:"scanning,omitempty" doc:"A scan is due or under way, or notified changes have not been looked at."`
	BadFiles  int64            `json:"badFiles" doc:"Documents that have the field problem."`
	Problems  []PathProblem    `json:"problems,omitempty" doc:"The first 20 files and directories that could not be read, by path."`
	// NotVisible is set only with wait=visible.
	NotVisible string `json:"notVisible,omitempty" doc:"Why the files, which have been read, cannot be found yet."`
}

// LocationStatus is how a location fares in the column where it fares worst.
type LocationStatus struct {
	Path    string `json:"path"`
	Problem string `json:"problem,omitempty" doc:"Why it cannot be scanned. Its documents are kept meanwhile."`
	Polled  string `json:"polled,omitempty" doc:"Why some changes are found only by periodic scans."`
}

// PathProblem is a file or directory that could not be read.
type PathProblem struct {
	Path   string `json:"path"`
	Reason string `json:"reason"`
}

// Scope is a directory with all below it, or if Shallow, with only the files directly in it.
type Scope struct {
	Path       string `json:"path"`
	Shallow    bool   `json:"shallow,omitempty"`
	IgnoreCase bool   `json:"ignoreCase,omitempty"`
}

// ScopeRequest is sent to POST /v1/collections/{c}/scope/statistics.
type ScopeRequest struct {
	Scopes     []Scope `json:"scopes,omitempty" doc:"Default: all locations."`
	ReadableBy *User   `json:"readableBy,omitempty" doc:"Count only the files that this user may read."`
}

// ScopeStatistics is MS-WSP 2.2.3.34.
type ScopeStatistics struct {
	Indexed             int64 `json:"indexed"`
	OutstandingAdds     int64 `json:"outstandingAdds" doc:"New files that wait to be indexed."`
	OutstandingModifies int64 `json:"outstandingModifies" doc:"Changed files that wait to be indexed again."`
}

// Priority is a level of MS-WSP 2.2.3.31.
type Priority string

// The levels, most urgent first.
const (
	PriorityForeground Priority = "foreground"
	PriorityHigh       Priority = "high"
	PriorityLow        Priority = "low"
	PriorityDefault    Priority = "default"
)

// Prioritization is sent to POST /v1/collections/{c}/scope/priority. It lapses after five minutes unless it is sent again.
type Prioritization struct {
	Name     string   `json:"name" doc:"Chosen by the sender. A later request of the same name replaces this one, and the level default ends it."`
	Priority Priority `json:"priority" enum:"foreground,high,low,default"`
	Scopes   []Scope  `json:"scopes,omitempty" doc:"Default: all locations."`
	Renew    bool     `json:"renew,omitempty" doc:"Only keep the request from lapsing. One that has lost the foreground does not take it back."`
}

// PrioritizationReply gives the level in force. Only one request has the foreground; the one before it falls back to high.
type PrioritizationReply struct {
	Priority Priority `json:"priority"`
}

// ScanRequest is sent to POST /v1/collections/{c}/scan.
type ScanRequest struct {
	Path string `json:"path,omitempty" doc:"A directory within a location. Default: all locations."`
	Full bool   `json:"full,omitempty" doc:"Read every file again, and not only those that have changed."`
}

// ScopeStatistics counts the files of some directories.
func (c *Client) ScopeStatistics(ctx context.Context, collection string, scope ScopeRequest) (ScopeStatistics, error) {
	r := request{method: http.MethodPost, path: collectionPath(collection) + "/scope/statistics", repeatable: true}
	return call[ScopeStatistics](ctx, c, r.withJSON(scope))
}

// Prioritize has the files of some directories indexed before others.
func (c *Client) Prioritize(ctx context.Context, collection string, p Prioritization) (PrioritizationReply, error) {
	r := request{method: http.MethodPost, path: collectionPath(collection) + "/scope/priority", repeatable: true}
	return call[PrioritizationReply](ctx, c, r.withJSON(p))
}

// Scan asks for a scan, and returns before it is done.
func (c *Client) Scan(ctx context.Context, collection string, scan ScanRequest) error {
	_, err := c.send(ctx, request{method: http.MethodPost, path: collectionPath(collection) + "/scan", repeatable: true}.withJSON(scan))
	return err
}

// Files says how the indexing of a collection's locations fares.
func (c *Client) Files(ctx context.Context, collection string) (FilesStatus, error) {
	return call[FilesStatus](ctx, c, request{method: http.MethodGet, path: collectionPath(collection) + "/files"})
}

// VisibleFiles is [Client.Files], but if no scan and no file waits, it returns only when a search finds all files.
func (c *Client) VisibleFiles(ctx context.Context, collection string) (FilesStatus, error) {
	return call[FilesStatus](ctx, c, request{method: http.MethodGet, path: collectionPath(collection) + "/files", query: waitFor("visible", true)})
}
