package native

import (
	"net/http"

	"github.com/colonnade-search/colonnade/client"
	"github.com/colonnade-search/colonnade/indexer/internal/base/errcode"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/access"
	"github.com/colonnade-search/colonnade/indexer/internal/frontend/fsiadm"
)

func (a *api) adminRoutes() []route {
	return []route{
		{name: "settings", role: access.Read, method: http.MethodGet, path: "/v1/settings", serve: a.settings, summary: "Return the settings that are not at their default.", replies: ok(client.Settings{})},
		{
			name: "set-settings", method: http.MethodPut, path: "/v1/settings", serve: a.setSettings,
			summary: "Replace the settings. An operator puts those of its IndexCluster back.", request: client.Settings{}, replies: ok(client.Settings{}),
		},
		{
			name: "status", role: access.Read, method: http.MethodGet, path: "/v1/status", serve: a.status,
			summary: "Return the report of every indexer of the cluster.", replies: ok(client.ClusterStatus{}),
		},
		{
			name: "row", role: access.Read, method: http.MethodGet, path: "/v1/row", serve: a.rowStatus,
			summary: "Return the report of this indexer.", replies: ok(client.RowStatus{}),
		},
		{
			name: "found", method: http.MethodPost, path: "/v1/row/found", serve: a.found,
			summary: "Make this empty row the first member of its column. For the operator.", request: client.Founding{}, replies: noContent,
		},
		{
			name: "recover", method: http.MethodPost, path: "/v1/row/recover", serve: a.recoverColumn,
			summary: "Make this row the only member of a column that has lost its majority.", request: client.Recovery{}, replies: ok(client.RecoveryReport{}),
		},
		{
			name: "plan", method: http.MethodPut, path: "/v1/plan", serve: a.setPlan,
			summary: "Give this row's column a new plan. For the operator.", request: client.Plan{}, replies: noContent,
		},
		{
			name: "fsiadm", method: http.MethodPost, path: "/fsiadm/{interface}/{method}", serve: a.callFSIADM,
			summary:    "Call a method of MS-FSIADM, with its arguments as a JSON object. The reply is its result, or its callbacks as JSON Lines. For indexer_info, the role read is enough.",
			parameters: []parameter{columnParameter("Default: this indexer's column."), rowParameter("Default: this indexer's row.")},
			request:    mediaType(jsonType), replies: ok(mediaType(jsonType)),
		},
		{name: "healthz", role: access.Anyone, method: http.MethodGet, path: "/healthz", serve: a.healthy, summary: "Succeed while the process serves.", replies: ok(probeReply{})},
		{name: "readyz", role: access.Anyone, method: http.MethodGet, path: "/readyz", serve: a.ready, summary: "Succeed once this indexer has caught up with its column.", replies: ok(probeReply{})},
		{name: "metrics", role: access.Read, method: http.MethodGet, path: "/metrics", serve: a.metrics.serve, summary: "Return metrics for Prometheus.", replies: ok(mediaType("text/plain"))},
		{name: "openapi", role: access.Read, method: http.MethodGet, path: "/openapi.json", serve: a.openAPI, summary: "Return this document.", replies: ok(mediaType(jsonType))},
	}
}

type probeReply struct {
	Status string `json:"status"`
}

func (a *api) healthy(c *call) error { return c.reply(http.StatusOK, probeReply{Status: "ok"}) }

func (a *api) ready(c *call) error {
	if !a.row.Ready() {
		return errcode.Errorf(errcode.Unavailable, "%s has not caught up with its column, or is stopping; /v1/row says more", a.row.Seat())
	}
	return a.healthy(c)
}

func (a *api) rowStatus(c *call) error { return c.reply(http.StatusOK, a.row.Status()) }

func (a *api) status(c *call) error {
	status, err := a.router.Status(c.Context())
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, status)
}

func (a *api) found(c *call) error {
	founding, err := decode[client.Founding](a, c)
	if err == nil {
		err = a.row.Found(founding)
	}
	if err != nil {
		return err
	}
	return c.reply(http.StatusNoContent, nil)
}

func (a *api) setPlan(c *call) error {
	plan, err := decode[client.Plan](a, c)
	if err == nil {
		err = a.router.SetPlan(c.Context(), plan)
	}
	if err != nil {
		return err
	}
	return c.reply(http.StatusNoContent, nil)
}

func (a *api) settings(c *call) error {
	settings, err := a.router.Settings()
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, settings)
}

func (a *api) setSettings(c *call) error {
	settings, err := decode[client.Settings](a, c)
	if err == nil {
		err = a.router.SetSettings(c.Context(), settings)
	}
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, settings)
}

func (a *api) callFSIADM(c *call) (err error) {
	own := a.row.Seat()
	request := fsiadm.Request{Interface: c.PathValue("interface"), Method: c.PathValue("method"), Version: c.Header.Get(fsiadm.VersionHeader)}
	for name, value := range request.Headers() {
		c.w.Header().Set(name, value)
	}
	if request.Arguments, err = c.jsonText(); err != nil {
		return err
	}
	return a.fsiadm.Call(c.Context(), int(c.integer("column", int64(own.Column))), int(c.integer("row", int64(own.Row))), request, c.w)
}

func (a *api) recoverColumn(c *call) error {
	recovery, err := decode[client.Recovery](a, c)
	if err != nil {
		return err
	}
	report, err := a.router.Recover(c.Context(), recovery)
	if err != nil {
		return err
	}
	return c.reply(http.StatusOK, report)
}
