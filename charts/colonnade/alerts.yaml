# A Prometheus rule file. It expects the labels namespace and pod on every target,
# and on indexers colonnade_dev_cluster and colonnade_dev_column, from the pod's labels.
# Scrape the operator with honor_labels, so that its metrics of a cluster keep that cluster's namespace.
groups:
- name: colonnade
  rules:
  - alert: ColonnadeColumnHasNoMaster
    expr: |
      group by (namespace, colonnade_dev_cluster, colonnade_dev_column) (up{colonnade_dev_column!=""})
      unless on (namespace, colonnade_dev_cluster, colonnade_dev_column) colonnade_has_master == 1
    for: 2m
    labels: {severity: critical}
    annotations:
      summary: Column {{ $labels.colonnade_dev_column }} of {{ $labels.namespace }}/{{ $labels.colonnade_dev_cluster }} takes no writes, or cannot be scraped. Bring back a majority of its pods.
      runbook: docs/runbook.md#colonnadecolumnhasnomaster
  - alert: ColonnadeIndexerDown
    expr: up{colonnade_dev_column!=""} unless colonnade_ready == 1
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.namespace }}/{{ $labels.pod }} does not answer or has not caught up. See the status of its IndexCluster."
      runbook: docs/runbook.md#colonnadeindexerdown
  - alert: ColonnadeBackupOutOfStep
    # Every row reports the gauge, so its series count the rows.
    expr: |
      max by (namespace, colonnade_dev_cluster, colonnade_dev_column) (colonnade_backups_in_step and colonnade_master == 1)
      < count by (namespace, colonnade_dev_cluster, colonnade_dev_column) (colonnade_backups_in_step) - 1
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: A row of column {{ $labels.colonnade_dev_column }} of {{ $labels.namespace }}/{{ $labels.colonnade_dev_cluster }} runs, but does not follow its master. Check the network between them.
      runbook: docs/runbook.md#colonnadebackupoutofstep
  - alert: ColonnadeElectionsFrequent
    expr: max by (namespace, colonnade_dev_cluster, colonnade_dev_column) (changes(colonnade_raft_term[30m])) > 5
    labels: {severity: warning}
    annotations:
      summary: Column {{ $labels.colonnade_dev_column }} of {{ $labels.namespace }}/{{ $labels.colonnade_dev_cluster }} keeps electing masters. Look for restarts, a starved processor or packet loss.
      runbook: docs/runbook.md#colonnadeelectionsfrequent
  - alert: ColonnadeVolumeDamaged
    expr: colonnade_damaged == 1
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: A checksum has failed on the volume of {{ $labels.namespace }}/{{ $labels.pod }}, and no other row has mended it.
      runbook: docs/runbook.md#colonnadevolumedamaged
  - alert: ColonnadeDiskAlmostFull
    expr: colonnade_disk_free_bytes / colonnade_disk_size_bytes < 0.15
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: The volume of {{ $labels.namespace }}/{{ $labels.pod }} has {{ $value | humanizePercentage }} free. Raise its size in spec.storage.
      runbook: docs/runbook.md#colonnadediskalmostfull
  - alert: ColonnadeMemoryLow
    expr: colonnade_state{flag="LOW_MEMORY"} == 1
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.namespace }}/{{ $labels.pod }} pauses indexing for lack of memory. Raise spec.resources.limits.memory."
      runbook: docs/runbook.md#colonnadememorylow
  - alert: ColonnadeIndexingFails
    expr: colonnade_retry_queue_jobs > 0
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: Indexing or merging keeps failing on {{ $labels.namespace }}/{{ $labels.pod }}. Its log says why.
      runbook: docs/runbook.md#colonnadeindexingfails
  - alert: ColonnadeRequestsFail
    expr: |
      sum by (namespace, colonnade_dev_cluster) (rate(colonnade_http_requests_total{route=~"feed|get|delete|search", code=~"5.."}[5m]))
      / sum by (namespace, colonnade_dev_cluster) (rate(colonnade_http_requests_total{route=~"feed|get|delete|search"}[5m])) > 0.05
    for: 10m
    labels: {severity: critical}
    annotations:
      summary: "{{ $labels.namespace }}/{{ $labels.colonnade_dev_cluster }} fails {{ $value | humanizePercentage }} of its feeds, reads and searches."
      runbook: docs/runbook.md#colonnaderequestsfail
  - alert: ColonnadeWitnessHalfFull
    expr: colonnade_raft_log_bytes / colonnade_witness_log_limit_bytes > 0.5
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: "{{ $labels.namespace }}/{{ $labels.pod }} holds {{ $value | humanizePercentage }} of the log that it may keep for an absent row. Bring that row back before writes are refused."
      runbook: docs/runbook.md#colonnadewitnesshalffull
  - alert: ColonnadePodPending
    expr: max by (namespace, colonnade_dev_cluster) (colonnade_cluster_pending_pods) > 0
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: A pod of {{ $labels.namespace }}/{{ $labels.colonnade_dev_cluster }} lacks a node, a volume or an image. See the status of the IndexCluster.
      runbook: docs/runbook.md#colonnadepodpending
  - alert: ColonnadeRowLost
    expr: max by (namespace, colonnade_dev_cluster) (colonnade_cluster_lost_members) > 0
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: A row or witness of {{ $labels.namespace }}/{{ $labels.colonnade_dev_cluster }} is lost with its node. The status of the IndexCluster says when it will be replaced.
      runbook: docs/runbook.md#colonnaderowlost
  - alert: ColonnadeBackupsFail
    expr: |
      max by (namespace, colonnade_dev_cluster) (colonnade_cluster_backup_held_up) == 1
      unless on (namespace, colonnade_dev_cluster) colonnade_cluster_condition{condition="Hibernated"} == 1
    for: 30m
    labels: {severity: warning}
    annotations:
      summary: A backup of {{ $labels.namespace }}/{{ $labels.colonnade_dev_cluster }} cannot be finished, and no later one starts. See status.backups of the IndexCluster.
      runbook: docs/runbook.md#colonnadebackupsfail
  - alert: ColonnadeOperatorDown
    expr: absent(leader_election_master_status{name="colonnade-operator"} == 1)
    for: 10m
    labels: {severity: warning}
    annotations:
      summary: No Colonnade operator holds its Lease. Clusters keep serving, but their status and spec stand still.
      runbook: docs/runbook.md#colonnadeoperatordown
