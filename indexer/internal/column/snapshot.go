package column

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"path/filepath"
	"sync"
	"time"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/base/notify"
	"github.com/colonnade-search/colonnade/indexer/internal/base/rpc"
	"github.com/colonnade-search/colonnade/indexer/internal/column/consensus"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// snapshotHead is followed by the content of its files, in order.
type snapshotHead struct {
	sender
	// Term is the sender's.
	Term       uint64     `json:"term"`
	Format     int        `json:"format"`
	Checkpoint checkpoint `json:"checkpoint"`
	// Files lists the store files of each of the checkpoint's collections.
	Files [][]snapshotFile `json:"files"`
}

type snapshotFile struct {
	Name string `json:"name"`
	Size int64  `json:"size"`
}

const witnessWait = 5 * time.Second

const snapshotCall rpc.Stream[snapshotHead] = "snapshot"

// sendSnapshot brings a member that the log no longer serves up to a new checkpoint.
func (r *replica) sendSnapshot(to memberID, term uint64) error {
	receiver, _ := r.state.group().member(to)
	request := &snapshotHead{sender: r.transport.sender(to), Term: term}
	captured, err := r.capture()
	if err != nil {
		return err
	}
	defer captured.Release()
	request.Format = captured.checkpoint.format()
	var contents []io.Reader
	if request.Checkpoint = captured.checkpoint; receiver.Witness {
		request.Checkpoint.Collections, request.Checkpoint.Sessions = nil, nil
	}
	for i := range request.Checkpoint.Collections {
		var files []snapshotFile
		for _, file := range captured.Collections[i].Files {
			contents, files = append(contents, bytes.NewReader(file.Data)), append(files, snapshotFile{Name: file.Name, Size: int64(len(file.Data))})
		}
		request.Files = append(request.Files, files)
	}
	// A new witness will vouch for all before the snapshot without holding it. What one that votes lacks, rows committed without it.
	if receiver.Witness && !receiver.Voter {
		deadline := time.Now().Add(witnessWait)
		for r.measureRetention().witness < request.Checkpoint.Index {
			if time.Now().After(deadline) || !notify.Pause(r.ctx, consensus.Tick/2) {
				return errors.New("too few rows hold what the witness would vouch for")
			}
		}
	}
	started := time.Now()
	content := &fenced{reader: io.MultiReader(contents...)}
	defer content.shut()
	if err := snapshotCall.Call(r.ctx, r.endpoint, r.transport.target(to), request, content, io.Discard); err != nil {
		return err
	}
	r.logger.Info("sent a snapshot", "to", r.transport.target(to).Seat, "index", request.Checkpoint.Index, "files", len(contents), "took", time.Since(started))
	return nil
}

func (r *replica) receiveSnapshot(request *snapshotHead, content io.Reader) (err error) {
	if err := r.transport.accept(request.sender); err != nil {
		return err
	}
	received := request.Checkpoint
	if request.Format > checkpointFormat || received.Group == nil || len(request.Files) != len(received.Collections) {
		return errcode.Errorf(errcode.Invalid, "the snapshot is malformed, or of a newer release")
	}
	if !r.receiving.TryLock() {
		return errcode.Errorf(errcode.Busy, "another snapshot is arriving")
	}
	defer r.receiving.Unlock()
	// Once the replica stops, a restore may be half done; the next start sweeps by the checkpoint.
	defer func() {
		if r.ctx.Err() == nil {
			err = errors.Join(err, r.node.Exclusive(func() error { r.state.sweep(); return nil }))
		}
	}()
	if r.ctx.Err() != nil {
		return r.ctx.Err()
	}
	received.Stores = storesName(received.Index)
	if received.Index > r.state.head.Load().index {
		if err := r.storeFiles(received, request.Files, content); err != nil {
			return err
		}
	}
	data, err := json.Marshal(received)
	if err != nil {
		return err
	}
	at := head{index: received.Index, term: received.Term, group: received.Group}
	if len(received.Collections) > 0 {
		r.journal.note(false, "SnapshotReceived", "all documents were copied from the master")
	}
	return r.node.StepSnapshot(r.ctx, &pb.Message{
		Type: pb.MsgSnap.Enum(), From: new(uint64(request.From)), To: new(uint64(request.To)), Term: new(request.Term),
		Snapshot: &pb.Snapshot{Data: data, Metadata: at.metadata()},
	})
}

// storeFiles writes a snapshot's stores beside the current ones, and checks them.
func (r *replica) storeFiles(received checkpoint, files [][]snapshotFile, content io.Reader) error {
	stores, err := r.state.dir.Modest().Sub(received.Stores)
	if err != nil {
		return err
	}
	for i, record := range received.Collections {
		dir, err := stores.Sub(record.dirName())
		if err != nil {
			return err
		}
		for _, file := range files[i] {
			err := dir.Write(filepath.Base(file.Name), func(w io.Writer) error {
				_, err := io.CopyN(w, content, file.Size)
				return err
			})
			if err != nil {
				return err
			}
		}
		if err := store.Verify(dir, record.Stored); isDamage(err) {
			return errcode.Errorf(errcode.Damaged, "%v", err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (row *Row) handleSnapshot(_ context.Context, request *snapshotHead, in io.Reader, _ io.Writer) error {
	r, err := row.member()
	if err != nil {
		return err
	}
	return r.receiveSnapshot(request, in)
}

// fenced reads mapped files until it is shut. net/http may still read a request's body after the call has returned.
type fenced struct {
	mu     sync.Mutex
	reader io.Reader
}

func (f *fenced) Read(p []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.reader == nil {
		return 0, io.ErrClosedPipe
	}
	return f.reader.Read(p)
}

func (f *fenced) shut() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.reader = nil
}
