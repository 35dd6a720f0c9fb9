version: "2"

run:
  build-tags: [e2e]
  allow-serial-runners: true

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/colonnade-search/colonnade]

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - misspell
    - nilnesserr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  exclusions:
    generated: strict
    rules:
      - {path: _test\.go, linters: [bodyclose]}
  settings:
    errcheck:
      # A message that cannot reach the terminal has nowhere else to go.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    misspell:
      ignore-rules: [frequence] # As MS-FSIADM spells it.
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      rules:
        no-kubernetes:
          files: ["**/indexer/*.go", "**/indexer/internal/**", "**/client/*.go", "**/internal/{filter,console,tokenfile}/*.go"]
          list-mode: lax
          allow: [github.com/colonnade-search/colonnade/internal/filter$, github.com/colonnade-search/colonnade/internal/console$, github.com/colonnade-search/colonnade/internal/tokenfile$]
          deny:
            - {pkg: k8s.io, desc: &standalone "an indexer and its client run without Kubernetes"}
            - {pkg: sigs.k8s.io, desc: *standalone}
            - {pkg: github.com/colonnade-search/colonnade/api, desc: *standalone}
            - {pkg: github.com/colonnade-search/colonnade/controllers, desc: *standalone}
            - {pkg: github.com/colonnade-search/colonnade/internal, desc: *standalone}
        only-through-client:
          files:
            - $all
            - "!$test"
            - "!**/indexer/*.go"
            - "!**/indexer/internal/**"
            - "!**/internal/cli/{serve,indexer}.go"
            - "!**/hack/reference/api.go"
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer, desc: "reach an indexer through the package client"}]

        # A package under indexer/internal imports only those before it in this
        # list. A new package imports none of them until it has a place here.
        placed:
          files:
            - "**/indexer/internal/**"
            - "!**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment,search,present,store,catalog,feed,raftlog,consensus,peer,rowset,column,cluster,crawl,backup,access,fsiadm,httpapi}/**"
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal, desc: "give this package a place in .golangci.yml"}]
        before-heads:
          files: ["**/indexer/internal/kernel/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/heads, desc: &order "ARCHITECTURE.md gives the order of the packages"}]
        before-spare:
          files: ["**/indexer/internal/{kernel,heads}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/spare, desc: *order}]
        before-notify:
          files: ["**/indexer/internal/{kernel,heads,spare}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/notify, desc: *order}]
        before-sensor:
          files: ["**/indexer/internal/{kernel,heads,spare,notify}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/sensor, desc: *order}]
        before-schema:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/schema, desc: *order}]
        before-rights:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/rights, desc: *order}]
        before-disk:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/disk, desc: *order}]
        before-slot:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/slot, desc: *order}]
        before-analysis:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/analysis, desc: *order}]
        before-pattern:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/pattern, desc: *order}]
        before-query:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/query, desc: *order}]
        before-document:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/document, desc: *order}]
        before-segment:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/segment, desc: *order}]
        before-search:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/search, desc: *order}]
        before-present:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment,search}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/present, desc: *order}]
        before-store:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment,search,present}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/store, desc: *order}]
        before-catalog:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment,search,present,store}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/catalog, desc: *order}]
        before-feed:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment,search,present,store,catalog}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/feed, desc: *order}]
        before-raftlog:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment,search,present,store,catalog,feed}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/raftlog, desc: *order}]
        before-consensus:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment,search,present,store,catalog,feed,raftlog}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/consensus, desc: *order}]
        before-peer:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment,search,present,store,catalog,feed,raftlog,consensus}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/peer, desc: *order}]
        before-rowset:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment,search,present,store,catalog,feed,raftlog,consensus,peer}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/rowset, desc: *order}]
        before-column:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment,search,present,store,catalog,feed,raftlog,consensus,peer,rowset}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/column, desc: *order}]
        before-cluster:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment,search,present,store,catalog,feed,raftlog,consensus,peer,rowset,column}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/cluster, desc: *order}]
        before-crawl:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment,search,present,store,catalog,feed,raftlog,consensus,peer,rowset,column,cluster}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/crawl, desc: *order}]
        before-backup:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment,search,present,store,catalog,feed,raftlog,consensus,peer,rowset,column,cluster,crawl}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/backup, desc: *order}]
        before-access:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment,search,present,store,catalog,feed,raftlog,consensus,peer,rowset,column,cluster,crawl,backup}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/access, desc: *order}]
        before-fsiadm:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment,search,present,store,catalog,feed,raftlog,consensus,peer,rowset,column,cluster,crawl,backup,access}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/fsiadm, desc: *order}]
        before-httpapi:
          files: ["**/indexer/internal/{kernel,heads,spare,notify,sensor,schema,rights,disk,slot,analysis,pattern,query,document,segment,search,present,store,catalog,feed,raftlog,consensus,peer,rowset,column,cluster,crawl,backup,access,fsiadm}/**"]
          deny: [{pkg: github.com/colonnade-search/colonnade/indexer/internal/httpapi, desc: *order}]
