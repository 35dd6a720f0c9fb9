package replication

import (
	"bytes"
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
	"github.com/colonnade-search/colonnade/indexer/internal/column/replica"
	"github.com/colonnade-search/colonnade/indexer/internal/column/state"
	"github.com/colonnade-search/colonnade/indexer/internal/column/volume"
	"github.com/colonnade-search/colonnade/indexer/internal/engine/store"
)

// snapshotHead is followed by the content of its files, in order.
type snapshotHead struct {
	replica.Sender
	// Term is the sender's.
	Term       uint64           `json:"term"`
	Format     int              `json:"format"`
	Checkpoint state.Checkpoint `json:"checkpoint"`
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
func (t *Transport) sendSnapshot(to state.MemberID, term uint64) error {
	receiver, _ := t.Group().Member(to)
	request := &snapshotHead{Sender: t.Peers.Sender(to), Term: term}
	captured, err := t.Capture()
	if err != nil {
		return err
	}
	defer captured.Release()
	request.Format = captured.Checkpoint.Format()
	var contents []io.Reader
	request.Checkpoint = captured.Checkpoint
	if receiver.Witness {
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
		for t.measureRetention().witness < request.Checkpoint.Index {
			if time.Now().After(deadline) || !notify.Pause(t.Alive, consensus.Tick/2) {
				return errors.New("too few rows hold what the witness would vouch for")
			}
		}
	}
	started := time.Now()
	content := &closableReader{reader: io.MultiReader(contents...)}
	defer content.close()
	if err := snapshotCall.Call(t.Alive, t.Endpoint, t.Peers.Target(to), request, content, io.Discard); err != nil {
		return err
	}
	t.Logger().Info("sent a snapshot", "to", t.Peers.Target(to).Seat, "index", request.Checkpoint.Index, "files", len(contents), "took", time.Since(started))
	return nil
}

func (t *Transport) receiveSnapshot(request *snapshotHead, content io.Reader) error {
	if err := t.Peers.Accept(request.Sender); err != nil {
		return err
	}
	received := request.Checkpoint
	if request.Format > volume.CheckpointFormat || received.Group == nil || len(request.Files) != len(received.Collections) {
		return errcode.Errorf(errcode.Invalid, "the snapshot is malformed, or of a newer release")
	}
	if !t.receiving.TryLock() {
		return errcode.Errorf(errcode.Busy, "another snapshot is arriving")
	}
	defer t.receiving.Unlock()
	// Once the replica stops, a restore may be half done; the next start sweeps by the checkpoint.
	defer func() {
		if t.Alive.Err() == nil {
			t.Volume.Sweep()
		}
	}()
	if t.Alive.Err() != nil {
		return t.Alive.Err()
	}
	received.Stores = volume.StoresName(received.Index)
	if received.Index > t.Volume.Head().Index {
		if err := t.checkRoom(request.Files); err != nil {
			return err
		}
		if err := t.storeFiles(received, request.Files, content); err != nil {
			return err
		}
	}
	data, err := json.Marshal(received)
	if err != nil {
		return err
	}
	at := state.Head{Index: received.Index, Term: received.Term, Group: received.Group}
	if len(received.Collections) > 0 {
		t.Journal.Record(false, "SnapshotReceived", "all documents were copied from the master")
	}
	return t.Node.StepSnapshot(t.Alive, &pb.Message{
		Type: pb.MsgSnap.Enum(), From: new(uint64(request.From)), To: new(uint64(request.To)), Term: new(request.Term),
		Snapshot: &pb.Snapshot{Data: data, Metadata: at.Metadata()},
	})
}

// storeFiles writes a snapshot's stores beside the current ones, and checks them.
func (t *Transport) storeFiles(received state.Checkpoint, files [][]snapshotFile, content io.Reader) error {
	stores, err := t.Volume.Dir.Modest().Sub(received.Stores)
	if err != nil {
		return err
	}
	for i, record := range received.Collections {
		dir, err := stores.Sub(volume.DirName(record.Created))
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
		if err := store.Verify(dir, record.Stored); volume.IsDamage(err) {
			return errcode.Errorf(errcode.Damaged, "%v", err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// closableReader reads mapped files until it is closed. net/http may still read a request's body after the call has returned.
type closableReader struct {
	mu     sync.Mutex
	reader io.Reader
}

func (f *closableReader) Read(p []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.reader == nil {
		return 0, io.ErrClosedPipe
	}
	return f.reader.Read(p)
}

func (f *closableReader) close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.reader = nil
}
