package native

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"github.com/colonnade-search/colonnade/client"
)

func (a *api) backupRoutes() []route {
	progress := ok(client.BackupProgress{})
	return []route{
		{
			name: "take-backup", method: http.MethodPost, path: "/v1/backups/take", serve: order(a.backups.Take),
			summary: "Start a backup of the whole cluster, or report on it. Send it again until it is done.", request: client.BackupOrder{}, replies: progress,
		},
		{
			name: "delete-backup", method: http.MethodPost, path: "/v1/backups/delete", serve: order(a.backups.Delete),
			summary: "Start to remove a backup, or report on that. Send it again until it is done.", request: client.BackupDeletion{}, replies: progress,
		},
		{
			name: "restore", method: http.MethodPost, path: "/v1/restore", serve: order(a.backups.Restore),
			summary: "Start to feed a backup into this empty cluster, or report on that. Send it again until it is done.", request: client.RestoreOrder{}, replies: progress,
		},
		{
			name: "stop-restore", method: http.MethodDelete, path: "/v1/restore", serve: a.stopRestore,
			summary: "End the restore that is under way. What it has fed stays.", replies: noContent,
		},
	}
}

// order serves a request that holds keys. Unlike decode, it quotes no value in an error.
func order[Order any](carryOut func(context.Context, Order) (client.BackupProgress, error)) func(*call) error {
	return func(c *call) error {
		text, err := c.jsonText()
		if err == nil {
			_, err = parseJSON(text)
		}
		if err != nil {
			return err
		}
		var order Order
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.DisallowUnknownFields()
		err = decoder.Decode(&order)
		if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return invalid("the body's field %q must be of type %s", mismatch.Field, mismatch.Type.Kind())
		}
		if err != nil {
			return invalid("the body does not fit: %.100s", strings.TrimPrefix(err.Error(), "json: "))
		}
		progress, err := carryOut(c.Context(), order)
		if err != nil {
			return err
		}
		return c.reply(http.StatusOK, progress)
	}
}

func (a *api) stopRestore(c *call) error {
	if err := a.backups.StopRestore(c.Context()); err != nil {
		return err
	}
	return c.reply(http.StatusNoContent, nil)
}
