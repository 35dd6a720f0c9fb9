---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: indexclusters.colonnade.dev
spec:
  group: colonnade.dev
  names:
    categories:
    - colonnade
    kind: IndexCluster
    listKind: IndexClusterList
    plural: indexclusters
    singular: indexcluster
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.columns
      name: Columns
      type: integer
    - jsonPath: .spec.rows
      name: Rows
      type: integer
    - jsonPath: .status.masters
      name: Masters
      type: string
    - jsonPath: .status.documents
      name: Documents
      type: integer
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.conditions[?(@.type=="Ready")].message
      name: Status
      type: string
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: |-
          IndexCluster is a search cluster. Its columns split the documents, and the
          rows of a column each hold a copy of it. By default, deleting it keeps its volumes.
        properties:
          apiVersion:
            description: |-
              APIVersion defines the versioned schema of this representation of an object.
              Servers should convert recognized schemas to the latest internal value, and
              may reject unrecognized values.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#resources
            type: string
          kind:
            description: |-
              Kind is a string value representing the REST resource this object represents.
              Servers may infer this from the endpoint the client submits requests to.
              Cannot be updated.
              In CamelCase.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#types-kinds
            type: string
          metadata:
            type: object
          spec:
            default: {}
            description: The cluster that is wanted.
            properties:
              backups:
                description: Where backups go, and when to take them.
                properties:
                  destination:
                    description: Where the cluster's IndexBackups go. Clusters can
                      share a destination.
                    properties:
                      prefix:
                        description: A directory within the bucket or volume, as in
                          prod/search.
                        maxLength: 255
                        pattern: ^([A-Za-z0-9_][-A-Za-z0-9_.]*(/|$))*$
                        type: string
                      s3:
                        description: A bucket of an S3-compatible service.
                        properties:
                          bucket:
                            description: The bucket's name.
                            maxLength: 63
                            pattern: ^[A-Za-z0-9][-A-Za-z0-9._]{1,61}[A-Za-z0-9]$
                            type: string
                          endpoint:
                            description: The service's URL, with no bucket or path,
                              as in https://s3.example.com.
                            maxLength: 300
                            pattern: ^https?://[-A-Za-z0-9.:\[\]]+/?$
                            type: string
                          region:
                            description: The bucket's region. Without it, the service
                              is asked.
                            maxLength: 64
                            pattern: ^[-A-Za-z0-9_]*$
                            type: string
                          secretName:
                            description: |-
                              A Secret in the cluster's namespace, with the keys AWS_ACCESS_KEY_ID and
                              AWS_SECRET_ACCESS_KEY, and ca.crt if the service has a private CA.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                            type: string
                        required:
                        - bucket
                        - endpoint
                        - secretName
                        type: object
                      volume:
                        description: A volume that every row mounts. A change of it
                          restarts one pod at a time in each column.
                        properties:
                          claimName:
                            description: A PersistentVolumeClaim in the cluster's
                              namespace. It must be ReadWriteMany, unless all rows
                              run on one node.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                            type: string
                        required:
                        - claimName
                        type: object
                    type: object
                    x-kubernetes-validations:
                    - message: name exactly one of s3 and volume
                      rule: has(self.s3) != has(self.volume)
                  retention:
                    default:
                      count: 7
                    description: Which scheduled backups to keep. The newest complete
                      one always stays.
                    properties:
                      count:
                        default: 7
                        description: How many complete backups to keep.
                        format: int32
                        maximum: 1000
                        minimum: 1
                        type: integer
                      days:
                        description: For how many days to keep a backup. Without it,
                          age does not count.
                        format: int32
                        maximum: 36500
                        minimum: 1
                        type: integer
                    type: object
                  schedule:
                    description: |-
                      When to make an IndexBackup, in UTC: five cron fields, as in "30 2 * * *",
                      or @hourly, @daily, @weekly or @monthly. Without it, none is made.
                    maxLength: 256
                    type: string
                    x-kubernetes-validations:
                    - message: must be five cron fields (minute, hour, day, month,
                        weekday), or @hourly, @daily, @weekly or @monthly
                      rule: self.matches('^ *(@(hourly|daily|weekly|monthly)|[-0-9A-Za-z*?,/]+(
                        +[-0-9A-Za-z*?,/]+){4}) *$')
                required:
                - destination
                type: object
              columns:
                default: 1
                description: |-
                  How many columns split the documents. A change moves slots while feeds and
                  searches go on. A column that is removed loses its volumes, once it owns no slot.
                format: int32
                maximum: 256
                minimum: 1
                type: integer
              debugLogging:
                description: |-
                  Log at the debug level. A direct call can turn this on for a row, but not
                  off. A change restarts nothing.
                type: boolean
              disruptionBudget:
                description: The PodDisruptionBudget that keeps a majority of each
                  column running. A column of one row has none.
                properties:
                  disabled:
                    description: Make no budgets, so that a drain never waits and
                      may take a column's majority.
                    type: boolean
                type: object
              files:
                description: The volumes whose files IndexCollections may index, and
                  as whom rows read them. A change restarts one pod at a time in each
                  column.
                properties:
                  groups:
                    description: Further group ids that rows have.
                    items:
                      format: int64
                      maximum: 2147483647
                      minimum: 0
                      type: integer
                    maxItems: 64
                    type: array
                    x-kubernetes-list-type: set
                  user:
                    description: |-
                      The user id that rows run as. The default is the image's, 65532. With 0 they get the
                      capability DAC_READ_SEARCH and can read all files, which needs a privileged namespace.
                      It can be changed, but not removed.
                    format: int64
                    maximum: 2147483647
                    minimum: 0
                    type: integer
                  volumes:
                    description: Each is mounted read-only at /files/<name> in every
                      row.
                    items:
                      description: FileVolume is a volume that holds files to index.
                      properties:
                        claimName:
                          description: A PersistentVolumeClaim in the cluster's namespace.
                            It must be ReadOnlyMany or ReadWriteMany, unless all rows
                            run on one node.
                          maxLength: 253
                          pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                          type: string
                        name:
                          description: The name by which locations refer to it. It
                            is part of every file's id.
                          maxLength: 40
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                          type: string
                      required:
                      - claimName
                      - name
                      type: object
                    maxItems: 32
                    type: array
                    x-kubernetes-list-map-keys:
                    - name
                    x-kubernetes-list-type: map
                    x-kubernetes-validations:
                    - message: 'a claim can be named only once: choose its directories
                        with the locations of IndexCollections'
                      rule: self.all(a, self.exists_one(b, b.claimName == a.claimName))
                type: object
              hibernate:
                description: Stop all pods and keep the volumes.
                type: boolean
              image:
                description: |-
                  The indexers' image. The default is the operator's own, so that upgrading
                  the operator upgrades the cluster. A change restarts one pod at a time in each column.
                maxLength: 512
                pattern: ^[A-Za-z0-9._:/@\[\]-]*$
                type: string
              imagePullSecrets:
                description: Secrets in the cluster's namespace with which to pull
                  the image.
                items:
                  description: |-
                    LocalObjectReference contains enough information to let you locate the
                    referenced object inside the same namespace.
                  properties:
                    name:
                      default: ""
                      description: |-
                        Name of the referent.
                        This field is effectively required, but due to backwards compatibility is
                        allowed to be empty. Instances of this type with an empty value here are
                        almost certainly wrong.
                        More info: https://kubernetes.io/docs/concepts/overview/working-with-objects/names/#names
                      type: string
                  type: object
                  x-kubernetes-map-type: atomic
                maxItems: 16
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              paused:
                description: Make the operator leave the cluster as it is. It still
                  writes status and keeps up the Secrets.
                type: boolean
              podTemplate:
                description: What else the pods of rows and witnesses should have.
                  A change restarts one pod at a time in each column.
                properties:
                  metadata:
                    description: Labels and annotations for the pods.
                    properties:
                      annotations:
                        additionalProperties:
                          type: string
                        description: Further annotations.
                        maxProperties: 64
                        type: object
                      labels:
                        additionalProperties:
                          type: string
                        description: Further labels. The operator's own cannot be
                          changed.
                        maxProperties: 64
                        type: object
                    type: object
                  spec:
                    description: |-
                      Part of a pod's spec, such as nodeSelector, tolerations or containers. The indexer's container
                      is named indexer, and its image, command and args cannot be set here. A mistake shows in status.
                    type: object
                    x-kubernetes-preserve-unknown-fields: true
                type: object
              preferredMaster:
                description: |-
                  The number of the row that takes over as master of its column whenever it
                  has caught up. Without it, a master stays until it fails. A change restarts nothing.
                format: int32
                maximum: 8
                minimum: 0
                type: integer
              replaceLostRowsAfter:
                description: |-
                  How long a row or witness may be lost with its node before it starts anew on another, with an empty volume: a duration such as 10m,
                  which is the default, or Never. That happens only while its column has a master with a majority without it.
                maxLength: 18
                type: string
                x-kubernetes-validations:
                - message: must be Never, or at least 1s in whole hours, minutes and
                    seconds, as in 10m
                  rule: self == 'Never' || self.matches('^([0-9]{1,5}[hms]){1,3}$')
                    && duration(self) >= duration('1s')
              resources:
                description: |-
                  The processor time and memory of each row. Without it, a row requests 50m
                  and 384Mi and has no limit. A witness has the same limits and requests at
                  most 10m and 64Mi. A change restarts one pod at a time in each column.
                properties:
                  limits:
                    description: |-
                      What may not be exceeded. Near the memory limit, an indexer pauses
                      indexing and merging, and pushes feeds back.
                    properties:
                      cpu:
                        anyOf:
                        - type: integer
                        - type: string
                        description: Cores, as in 2 or 500m.
                        pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: must be from 1m to 4096
                          rule: string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$')
                            && quantity(string(self)).compareTo(quantity('1m')) >=
                            0 && quantity(string(self)).compareTo(quantity('4096'))
                            <= 0
                      memory:
                        anyOf:
                        - type: integer
                        - type: string
                        description: Bytes, as in 512Mi.
                        pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: must be from 16Mi to 1Pi
                          rule: string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$')
                            && quantity(string(self)).compareTo(quantity('16Mi'))
                            >= 0 && quantity(string(self)).compareTo(quantity('1Pi'))
                            <= 0
                    type: object
                  requests:
                    description: What the scheduler sets aside.
                    properties:
                      cpu:
                        anyOf:
                        - type: integer
                        - type: string
                        description: Cores, as in 2 or 500m.
                        pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: must be from 1m to 4096
                          rule: string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$')
                            && quantity(string(self)).compareTo(quantity('1m')) >=
                            0 && quantity(string(self)).compareTo(quantity('4096'))
                            <= 0
                      memory:
                        anyOf:
                        - type: integer
                        - type: string
                        description: Bytes, as in 512Mi.
                        pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                        x-kubernetes-int-or-string: true
                        x-kubernetes-validations:
                        - message: must be from 16Mi to 1Pi
                          rule: string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$')
                            && quantity(string(self)).compareTo(quantity('16Mi'))
                            >= 0 && quantity(string(self)).compareTo(quantity('1Pi'))
                            <= 0
                    type: object
                type: object
                x-kubernetes-validations:
                - message: requests.cpu must not exceed limits.cpu
                  rule: '!has(self.requests) || !has(self.limits) || !has(self.requests.cpu)
                    || !has(self.limits.cpu) || quantity(string(self.requests.cpu)).compareTo(quantity(string(self.limits.cpu)))
                    <= 0'
                - message: requests.memory must not exceed limits.memory
                  rule: '!has(self.requests) || !has(self.limits) || !has(self.requests.memory)
                    || !has(self.limits.memory) || quantity(string(self.requests.memory)).compareTo(quantity(string(self.limits.memory)))
                    <= 0'
              restartedAt:
                description: Any new text here, such as the time, restarts one pod
                  at a time in each column.
                maxLength: 64
                type: string
              restore:
                description: The backup with which the cluster starts. It can be removed,
                  but neither added nor changed.
                properties:
                  backup:
                    description: The backup's name. Its IndexBackup and its cluster
                      need not exist.
                    maxLength: 128
                    pattern: ^[a-z0-9][-.a-z0-9]*$
                    type: string
                  id:
                    description: The backup's status.id. It is needed only if the
                      source has several backups of the name.
                    maxLength: 64
                    pattern: ^[-A-Za-z0-9]*$
                    type: string
                  source:
                    description: Where the backup is.
                    properties:
                      prefix:
                        description: A directory within the bucket or volume, as in
                          prod/search.
                        maxLength: 255
                        pattern: ^([A-Za-z0-9_][-A-Za-z0-9_.]*(/|$))*$
                        type: string
                      s3:
                        description: A bucket of an S3-compatible service.
                        properties:
                          bucket:
                            description: The bucket's name.
                            maxLength: 63
                            pattern: ^[A-Za-z0-9][-A-Za-z0-9._]{1,61}[A-Za-z0-9]$
                            type: string
                          endpoint:
                            description: The service's URL, with no bucket or path,
                              as in https://s3.example.com.
                            maxLength: 300
                            pattern: ^https?://[-A-Za-z0-9.:\[\]]+/?$
                            type: string
                          region:
                            description: The bucket's region. Without it, the service
                              is asked.
                            maxLength: 64
                            pattern: ^[-A-Za-z0-9_]*$
                            type: string
                          secretName:
                            description: |-
                              A Secret in the cluster's namespace, with the keys AWS_ACCESS_KEY_ID and
                              AWS_SECRET_ACCESS_KEY, and ca.crt if the service has a private CA.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                            type: string
                        required:
                        - bucket
                        - endpoint
                        - secretName
                        type: object
                      volume:
                        description: A volume that every row mounts. A change of it
                          restarts one pod at a time in each column.
                        properties:
                          claimName:
                            description: A PersistentVolumeClaim in the cluster's
                              namespace. It must be ReadWriteMany, unless all rows
                              run on one node.
                            maxLength: 253
                            pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                            type: string
                        required:
                        - claimName
                        type: object
                    type: object
                    x-kubernetes-validations:
                    - message: name exactly one of s3 and volume
                      rule: has(self.s3) != has(self.volume)
                required:
                - backup
                - source
                type: object
              rows:
                default: 2
                description: |-
                  How many copies each column has. One is the master and the others are
                  backups. With an even number, each column also gets a witness: a small pod
                  that votes and holds no index. Two rows survive the loss of any one pod.
                format: int32
                maximum: 9
                minimum: 1
                type: integer
              security:
                description: TLS, tokens and a NetworkPolicy. The first two are on
                  by default.
                properties:
                  networkPolicy:
                    description: A NetworkPolicy that fences the cluster's pods.
                    properties:
                      clients:
                        description: Who may reach port 13390, as in a NetworkPolicy's
                          from. The default is every pod of the cluster's namespace.
                        items:
                          description: |-
                            NetworkPolicyPeer describes a peer to allow traffic to/from. Only certain combinations of
                            fields are allowed
                          properties:
                            ipBlock:
                              description: |-
                                ipBlock defines policy on a particular IPBlock. If this field is set then
                                neither of the other fields can be.
                              properties:
                                cidr:
                                  description: |-
                                    cidr is a string representing the IPBlock
                                    Valid examples are "192.168.1.0/24" or "2001:db8::/64"
                                  type: string
                                except:
                                  description: |-
                                    except is a slice of CIDRs that should not be included within an IPBlock
                                    Valid examples are "192.168.1.0/24" or "2001:db8::/64"
                                    Except values will be rejected if they are outside the cidr range
                                  items:
                                    type: string
                                  type: array
                                  x-kubernetes-list-type: atomic
                              required:
                              - cidr
                              type: object
                            namespaceSelector:
                              description: |-
                                namespaceSelector selects namespaces using cluster-scoped labels. This field follows
                                standard label selector semantics; if present but empty, it selects all namespaces.

                                If podSelector is also set, then the NetworkPolicyPeer as a whole selects
                                the pods matching podSelector in the namespaces selected by namespaceSelector.
                                Otherwise it selects all pods in the namespaces selected by namespaceSelector.
                              properties:
                                matchExpressions:
                                  description: matchExpressions is a list of label
                                    selector requirements. The requirements are ANDed.
                                  items:
                                    description: |-
                                      A label selector requirement is a selector that contains values, a key, and an operator that
                                      relates the key and values.
                                    properties:
                                      key:
                                        description: key is the label key that the
                                          selector applies to.
                                        type: string
                                      operator:
                                        description: |-
                                          operator represents a key's relationship to a set of values.
                                          Valid operators are In, NotIn, Exists and DoesNotExist.
                                        type: string
                                      values:
                                        description: |-
                                          values is an array of string values. If the operator is In or NotIn,
                                          the values array must be non-empty. If the operator is Exists or DoesNotExist,
                                          the values array must be empty. This array is replaced during a strategic
                                          merge patch.
                                        items:
                                          type: string
                                        type: array
                                        x-kubernetes-list-type: atomic
                                    required:
                                    - key
                                    - operator
                                    type: object
                                  type: array
                                  x-kubernetes-list-type: atomic
                                matchLabels:
                                  additionalProperties:
                                    type: string
                                  description: |-
                                    matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels
                                    map is equivalent to an element of matchExpressions, whose key field is "key", the
                                    operator is "In", and the values array contains only "value". The requirements are ANDed.
                                  type: object
                              type: object
                              x-kubernetes-map-type: atomic
                            podSelector:
                              description: |-
                                podSelector is a label selector which selects pods. This field follows standard label
                                selector semantics; if present but empty, it selects all pods.

                                If namespaceSelector is also set, then the NetworkPolicyPeer as a whole selects
                                the pods matching podSelector in the Namespaces selected by NamespaceSelector.
                                Otherwise it selects the pods matching podSelector in the policy's own namespace.
                              properties:
                                matchExpressions:
                                  description: matchExpressions is a list of label
                                    selector requirements. The requirements are ANDed.
                                  items:
                                    description: |-
                                      A label selector requirement is a selector that contains values, a key, and an operator that
                                      relates the key and values.
                                    properties:
                                      key:
                                        description: key is the label key that the
                                          selector applies to.
                                        type: string
                                      operator:
                                        description: |-
                                          operator represents a key's relationship to a set of values.
                                          Valid operators are In, NotIn, Exists and DoesNotExist.
                                        type: string
                                      values:
                                        description: |-
                                          values is an array of string values. If the operator is In or NotIn,
                                          the values array must be non-empty. If the operator is Exists or DoesNotExist,
                                          the values array must be empty. This array is replaced during a strategic
                                          merge patch.
                                        items:
                                          type: string
                                        type: array
                                        x-kubernetes-list-type: atomic
                                    required:
                                    - key
                                    - operator
                                    type: object
                                  type: array
                                  x-kubernetes-list-type: atomic
                                matchLabels:
                                  additionalProperties:
                                    type: string
                                  description: |-
                                    matchLabels is a map of {key,value} pairs. A single {key,value} in the matchLabels
                                    map is equivalent to an element of matchExpressions, whose key field is "key", the
                                    operator is "In", and the values array contains only "value". The requirements are ANDed.
                                  type: object
                              type: object
                              x-kubernetes-map-type: atomic
                          type: object
                        maxItems: 32
                        type: array
                        x-kubernetes-list-type: atomic
                      enabled:
                        description: Open port 13391 only to the cluster's own pods,
                          and 13390 only to those, the operator and the clients.
                        type: boolean
                    type: object
                    x-kubernetes-validations:
                    - message: 'clients needs enabled: true'
                      rule: '!has(self.clients) || self.?enabled.orValue(false)'
                  tls:
                    description: |-
                      TLS on both ports, with client certificates between the indexers. It can
                      be changed only while the cluster is hibernated.
                    properties:
                      disabled:
                        description: Speak plain HTTP, as under a service mesh. Whoever
                          reaches port 13391 then has full control.
                        type: boolean
                      secretName:
                        description: |-
                          Your own Secret, with tls.crt, tls.key and ca.crt. The certificate must bear the
                          name <cluster>.<namespace>.svc, and be good for both servers and clients. You renew it.
                        maxLength: 253
                        pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                        type: string
                    type: object
                    x-kubernetes-validations:
                    - message: secretName and disabled exclude each other
                      rule: '!has(self.secretName) || !self.?disabled.orValue(false)'
                  tokens:
                    description: |-
                      The tokens that clients must send. A change here restarts one pod at a time
                      in each column. A change inside the Secret restarts nothing.
                    properties:
                      disabled:
                        description: Ask clients for no token.
                        type: boolean
                      secretName:
                        description: |-
                          Your own Secret. Each key is named ROLE or ROLE.ANYTHING, with the role read, write or admin.
                          Its first line is the token, and any further lines name the only collections that it may
                          touch. Without TLS, the operator needs an admin token for all collections among them.
                        maxLength: 253
                        pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                        type: string
                    type: object
                    x-kubernetes-validations:
                    - message: secretName and disabled exclude each other
                      rule: '!has(self.secretName) || !self.?disabled.orValue(false)'
                type: object
              settings:
                description: Merge and queue settings. A change restarts nothing.
                properties:
                  apiQueueBytes:
                    anyOf:
                    - type: integer
                    - type: string
                    description: Bytes of batches that may wait for a column's log.
                      Default 64Mi.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be from 1Ki to 1Gi
                      rule: string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$')
                        && quantity(string(self)).compareTo(quantity('1Ki')) >= 0
                        && quantity(string(self)).compareTo(quantity('1Gi')) <= 0
                  highIOPressure:
                    description: HIGH_IO is raised when tasks stall on I/O for more
                      than this percent of the time. Default 60.
                    format: int32
                    maximum: 100
                    minimum: 1
                    type: integer
                  masterMergeTime:
                    anyOf:
                    - type: integer
                    - type: string
                    description: |-
                      When the nightly master merge starts, in UTC: a time such as "03:30", a
                      number of minutes after midnight, or Never. Default: midnight.
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be a time from 00:00 to 23:59, a number of minutes
                        from 0 to 1439, or Never
                      rule: 'type(self) == int ? self >= 0 && self <= 1439 : self.matches(''^(Never|([01]?[0-9]|2[0-3]):[0-5][0-9])$'')'
                  maxFreshCount:
                    description: |-
                      More changed documents than this since the last master merge start the
                      next. Default: as many as the master index holds, and at least 500,000.
                    format: int64
                    minimum: 1
                    type: integer
                  maxIdealIndexes:
                    description: More persistent indexes than this start an annealing
                      merge on an idle master. Default 5.
                    format: int32
                    maximum: 200
                    minimum: 1
                    type: integer
                  maxIndexes:
                    description: More shadow indexes than this are merged with each
                      other. Default 16.
                    format: int32
                    maximum: 200
                    minimum: 1
                    type: integer
                  maxMergeInterval:
                    description: The time over which idleness is measured, and between
                      two looks at it, as in 90s or 1h30m. Default 10m.
                    maxLength: 18
                    type: string
                    x-kubernetes-validations:
                    - message: must be from 1s to 24h, in whole hours, minutes and
                        seconds
                      rule: self.matches('^([0-9]{1,5}[hms]){1,3}$') && duration(self)
                        >= duration('1s') && duration(self) <= duration('24h')
                  maxShadowFreeForceMerge:
                    anyOf:
                    - type: integer
                    - type: string
                    description: |-
                      Shadow indexes larger than this together start a master merge when free
                      disk is short. Default: 5% of the volume.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be from 1Ki to 1Pi
                      rule: string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$')
                        && quantity(string(self)).compareTo(quantity('1Ki')) >= 0
                        && quantity(string(self)).compareTo(quantity('1Pi')) <= 0
                  maxShadowIndexSize:
                    anyOf:
                    - type: integer
                    - type: string
                    description: 'Shadow indexes larger than this together start a
                      master merge. Default: 15% of the volume.'
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be from 1Ki to 1Pi
                      rule: string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$')
                        && quantity(string(self)).compareTo(quantity('1Ki')) >= 0
                        && quantity(string(self)).compareTo(quantity('1Pi')) <= 0
                  maxWordLists:
                    description: More word lists than this start a shadow merge. Default
                      20.
                    format: int32
                    maximum: 200
                    minimum: 1
                    type: integer
                  maxWordlistSize:
                    anyOf:
                    - type: integer
                    - type: string
                    description: Bytes of documents that go into one word list. Default
                      2Mi.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be from 1Ki to 256Mi
                      rule: string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$')
                        && quantity(string(self)).compareTo(quantity('1Ki')) >= 0
                        && quantity(string(self)).compareTo(quantity('256Mi')) <=
                        0
                  minDiskFreeForceMerge:
                    anyOf:
                    - type: integer
                    - type: string
                    description: 'With less free disk than this, maxShadowFreeForceMerge
                      applies. Default: 15% of the volume.'
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be from 1Ki to 1Pi
                      rule: string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$')
                        && quantity(string(self)).compareTo(quantity('1Ki')) >= 0
                        && quantity(string(self)).compareTo(quantity('1Pi')) <= 0
                  minMergeIdleTime:
                    description: |-
                      Percent of its CPU time that an indexer must leave unused for a
                      maxMergeInterval to count as idle. Default 90.
                    format: int32
                    maximum: 100
                    minimum: 1
                    type: integer
                  minSizeMergeWordlists:
                    anyOf:
                    - type: integer
                    - type: string
                    description: Word lists larger than this together start a shadow
                      merge. Default 6Mi.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be from 1Ki to 1Gi
                      rule: string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$')
                        && quantity(string(self)).compareTo(quantity('1Ki')) >= 0
                        && quantity(string(self)).compareTo(quantity('1Gi')) <= 0
                  propertyStoreMappedCache:
                    anyOf:
                    - type: integer
                    - type: string
                    description: Bytes of property cache that a row keeps in memory
                      while no query reads them. Default 16Mi.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be from 1Ki to 16Gi
                      rule: string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$')
                        && quantity(string(self)).compareTo(quantity('1Ki')) >= 0
                        && quantity(string(self)).compareTo(quantity('16Gi')) <= 0
                  spareQueueBytes:
                    anyOf:
                    - type: integer
                    - type: string
                    description: Bytes of one feed's early batches that may wait for
                      their turn. All feeds together get twice that. Default 32Mi.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be from 1Ki to 1Gi
                      rule: string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$')
                        && quantity(string(self)).compareTo(quantity('1Ki')) >= 0
                        && quantity(string(self)).compareTo(quantity('1Gi')) <= 0
                  userActiveQueries:
                    description: More searches a second than this on a row raise USER_ACTIVE,
                      which pauses optional merges. Default 500.
                    format: int32
                    minimum: 1
                    type: integer
                  witnessLogBytes:
                    anyOf:
                    - type: integer
                    - type: string
                    description: Bytes of log that a witness may hold for an absent
                      row before feeds are refused. Default 768Mi.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be from 1Mi to 1Pi
                      rule: string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$')
                        && quantity(string(self)).compareTo(quantity('1Mi')) >= 0
                        && quantity(string(self)).compareTo(quantity('1Pi')) <= 0
                type: object
              storage:
                default:
                  size: 10Gi
                  witnessSize: 2Gi
                description: The volumes.
                properties:
                  deletionPolicy:
                    description: 'What becomes of the volumes when the IndexCluster
                      is deleted: Retain, the default, or Delete.'
                    enum:
                    - Retain
                    - Delete
                    type: string
                  size:
                    anyOf:
                    - type: integer
                    - type: string
                    default: 10Gi
                    description: The size of each row's volume. Raising it expands
                      the volumes, if their class allows that.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be from 64Mi to 1Pi
                      rule: string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$')
                        && quantity(string(self)).compareTo(quantity('64Mi')) >= 0
                        && quantity(string(self)).compareTo(quantity('1Pi')) <= 0
                  storageClassName:
                    description: The class of all volumes. Without it, Kubernetes
                      takes its default class. It cannot be changed.
                    maxLength: 253
                    pattern: ^([a-z0-9]([-.a-z0-9]*[a-z0-9])?)?$
                    type: string
                  witnessSize:
                    anyOf:
                    - type: integer
                    - type: string
                    default: 2Gi
                    description: The size of each witness's volume. It can be raised
                      likewise.
                    pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be from 1Gi to 1Pi
                      rule: string(self).matches('^[0-9.]{1,20}(m|k|[KMGTP]i|[MGTP])?$')
                        && quantity(string(self)).compareTo(quantity('1Gi')) >= 0
                        && quantity(string(self)).compareTo(quantity('1Pi')) <= 0
                type: object
                x-kubernetes-validations:
                - message: storageClassName cannot be changed
                  rule: 'has(self.storageClassName) ? has(oldSelf.storageClassName)
                    && self.storageClassName == oldSelf.storageClassName : !has(oldSelf.storageClassName)'
              suspendIndexing:
                description: |-
                  Take writes, but index and merge nothing. While this is true, resume_indexing
                  is refused. While it is false, suspend_indexing can suspend a column, until
                  another call or a change of this field. A change restarts nothing.
                type: boolean
              traceMode:
                description: |-
                  Log each document's way through the indexers. A direct call can turn this
                  on for a row, but not off. A change restarts nothing.
                type: boolean
            type: object
            x-kubernetes-validations:
            - message: settings.witnessLogBytes must not exceed half of storage.witnessSize
              rule: '!has(self.settings) || !has(self.settings.witnessLogBytes) ||
                quantity(string(self.settings.witnessLogBytes)).add(quantity(string(self.settings.witnessLogBytes))).compareTo(quantity(string(self.storage.witnessSize)))
                <= 0'
            - message: preferredMaster must be below rows, because rows count from
                0
              rule: '!has(self.preferredMaster) || self.preferredMaster < self.rows'
            - message: 'restore can be removed, but neither added nor changed: make
                a new cluster'
              rule: '!has(self.restore) || has(oldSelf.restore) && self.restore ==
                oldSelf.restore'
            - message: restore and backups must name the same claim, because rows
                mount only one
              rule: '!has(self.restore) || !has(self.restore.source.volume) || !has(self.backups)
                || !has(self.backups.destination.volume) || self.restore.source.volume.claimName
                == self.backups.destination.volume.claimName'
            - message: 'files.user cannot be removed, because that user owns the rows''
                data: set it to 65532, the image''s user'
              rule: has(self.files) && has(self.files.user) || !has(oldSelf.files)
                || !has(oldSelf.files.user)
            - message: the claim of backups cannot be one of files.volumes
              rule: '!has(self.files) || !has(self.files.volumes) || self.files.volumes.all(v,
                !(has(self.backups) && has(self.backups.destination.volume) && self.backups.destination.volume.claimName
                == v.claimName) && !(has(self.restore) && has(self.restore.source.volume)
                && self.restore.source.volume.claimName == v.claimName))'
          status:
            default:
              observedGeneration: -1
            description: The cluster as the operator last saw it.
            properties:
              access:
                description: What a client needs to reach the cluster.
                properties:
                  caBundle:
                    description: The CAs to trust, in PEM.
                    type: string
                  serverName:
                    description: The name that the indexers' certificate bears.
                    type: string
                  tokensSecret:
                    description: The Secret that holds the tokens, in the cluster's
                      namespace.
                    type: string
                type: object
              backups:
                description: The schedule, and the newest backup.
                properties:
                  lastScheduleTime:
                    description: The last time of the schedule that was served.
                    format: date-time
                    type: string
                  latest:
                    description: The name of the newest IndexBackup that is complete.
                    type: string
                  latestTime:
                    description: When that backup started. It holds every write that
                      was acknowledged before.
                    format: date-time
                    type: string
                  nextScheduleTime:
                    description: When the schedule is due next. It lies in the past
                      while the backup before has not ended.
                    format: date-time
                    type: string
                  trouble:
                    description: What holds up a backup that has not ended. The cluster
                      is ready all the same.
                    properties:
                      message:
                        description: What is wrong and where, and the remedy if there
                          is one.
                        type: string
                      reason:
                        description: The kind of trouble, as one word in CamelCase.
                        type: string
                    required:
                    - message
                    - reason
                    type: object
                type: object
              clusterID:
                description: 'The id that all of the cluster''s volumes carry: random,
                  or that of the kept volumes which were adopted.'
                type: string
              clusterVersion:
                description: |-
                  The highest cluster version of any column. It rises by itself once every pod runs a release
                  that has a newer one. From then on, the earlier release can no longer open the volumes.
                format: int32
                type: integer
              columns:
                description: Each column in short.
                items:
                  description: ColumnSummary is one column as its cluster's status
                    shows it.
                  properties:
                    backupsInStep:
                      description: How many backups answer the master and follow its
                        log.
                      format: int32
                      type: integer
                    clusterVersion:
                      description: The cluster version that the column's volumes have.
                        It is the last that was seen while no row answers.
                      format: int32
                      type: integer
                    documents:
                      description: The documents in the column, over all collections.
                      format: int64
                      type: integer
                    master:
                      description: The row that indexes. Absent while no row answers
                        as master.
                      type: string
                    move:
                      description: The move of slots that the column takes part in.
                      type: string
                    name:
                      description: The name of the IndexColumn.
                      type: string
                    outdatedPods:
                      description: How many of its pods have yet to restart from the
                        present template.
                      format: int32
                      type: integer
                    restartBlockedBy:
                      description: The rule that holds up the next restart, and why.
                      type: string
                    slots:
                      description: The hash slots that the column owns, out of 0-1023.
                      type: string
                    stale:
                      description: True when no row answers, so that documents and
                        slots are the last that were seen.
                      type: boolean
                    suspended:
                      description: True while indexing is suspended, by the spec or
                        by a call.
                      type: boolean
                  required:
                  - name
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              conditions:
                description: |-
                  Ready: all is as the spec says and nothing is wrong. Reconciling: it may
                  become so by itself. Stalled: a person has to act. Available, on clusters
                  and columns: every column concerned is formed and has a master. Suspended, on
                  clusters, columns and rows: indexing is suspended in a column concerned.
                  Hibernated, on clusters and columns: spec.hibernate has stopped all pods.
                items:
                  description: Condition contains details for one aspect of the current
                    state of this API Resource.
                  properties:
                    lastTransitionTime:
                      description: |-
                        lastTransitionTime is the last time the condition transitioned from one status to another.
                        This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: |-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      maxLength: 32768
                      type: string
                    observedGeneration:
                      description: |-
                        observedGeneration represents the .metadata.generation that the condition was set based upon.
                        For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date
                        with respect to the current state of the instance.
                      format: int64
                      minimum: 0
                      type: integer
                    reason:
                      description: |-
                        reason contains a programmatic identifier indicating the reason for the condition's last transition.
                        Producers of specific condition types may define expected values and meanings for this field,
                        and whether the values are considered a guaranteed API.
                        The value should be a CamelCase string.
                        This field may not be empty.
                      maxLength: 1024
                      minLength: 1
                      pattern: ^[A-Za-z]([A-Za-z0-9_,:]*[A-Za-z0-9_])?$
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      enum:
                      - "True"
                      - "False"
                      - Unknown
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      maxLength: 316
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])$
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                maxItems: 16
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              documents:
                description: The documents in all columns.
                format: int64
                type: integer
              layout:
                description: Which columns the cluster has. Absent until it has an
                  id.
                properties:
                  columns:
                    description: How many columns are in the plan that the indexers
                      are given.
                    format: int32
                    type: integer
                  formed:
                    description: True once every column of the plan has been formed.
                      The operator never founds one of them again.
                    type: boolean
                  joining:
                    description: How many further columns are starting, and are not
                      in the plan yet.
                    format: int32
                    type: integer
                  leaving:
                    description: How many further columns own no slot, and are being
                      removed with their volumes.
                    format: int32
                    type: integer
                  retiring:
                    description: How many of those, the last ones, give all their
                      slots away.
                    format: int32
                    type: integer
                  revision:
                    description: Counts the changes of this record.
                    format: int64
                    type: integer
                required:
                - columns
                - revision
                type: object
              masters:
                description: The masters of the first columns, for display. All are
                  in columns.
                type: string
              observedGeneration:
                description: The generation of the spec that this status describes.
                format: int64
                type: integer
              restore:
                description: How far the restore has come.
                properties:
                  completionTime:
                    description: When it succeeded or failed.
                    format: date-time
                    type: string
                  documents:
                    description: The documents in the backup.
                    format: int64
                    type: integer
                  id:
                    description: The id of the backup.
                    type: string
                  phase:
                    description: |-
                      Pending until the backup is found and the cluster is known to be empty, then
                      Running, then Succeeded. Failed if the cluster had documents, or spec.restore was removed midway.
                    type: string
                  progress:
                    description: Percent done.
                    format: int32
                    type: integer
                  stalled:
                    description: True if a person has to act on the trouble.
                    type: boolean
                  startTime:
                    description: When it began to feed.
                    format: date-time
                    type: string
                  steps:
                    description: How many steps are done, and are not repeated after
                      an interruption. A step is one collection of one of the backup's
                      columns.
                    format: int32
                    type: integer
                  trouble:
                    description: What holds it up, or why it failed.
                    properties:
                      message:
                        description: What is wrong and where, and the remedy if there
                          is one.
                        type: string
                      reason:
                        description: The kind of trouble, as one word in CamelCase.
                        type: string
                    required:
                    - message
                    - reason
                    type: object
                required:
                - phase
                type: object
              rows:
                description: The number of rows that vote, in the column that has
                  the fewest.
                format: int32
                type: integer
              slotsToMove:
                description: How many of the 1,024 slots have yet to reach the column
                  that the present plan gives them.
                format: int32
                type: integer
              stale:
                description: True when no row of some column answers, so that documents
                  includes an old count.
                type: boolean
              troubles:
                description: What is wrong, worst first. At most 16 troubles are listed.
                items:
                  description: Trouble is one thing that is wrong.
                  properties:
                    message:
                      description: What is wrong and where, and the remedy if there
                        is one.
                      type: string
                    reason:
                      description: The kind of trouble, as one word in CamelCase.
                      type: string
                  required:
                  - message
                  - reason
                  type: object
                maxItems: 16
                type: array
                x-kubernetes-list-type: atomic
            type: object
        type: object
        x-kubernetes-validations:
        - message: the name may have at most 40 characters, because the names of pods
            and labels are made from it
          rule: size(self.metadata.name) <= 40
        - message: the name must start with a letter and hold no dot, because it also
            names a Service
          rule: self.metadata.name.matches('^[a-z][-a-z0-9]*$')
        - message: the name must not end in -peers, which names another cluster's
            headless Service
          rule: '!self.metadata.name.endsWith(''-peers'')'
        - message: 'spec.security.tls cannot be changed while pods run, because they
            would not trust each other: set spec.hibernate, and wait for the condition
            Hibernated'
          rule: 'self.spec.?security.?tls.?disabled.orValue(false) == oldSelf.spec.?security.?tls.?disabled.orValue(false)
            && (has(self.spec.security) && has(self.spec.security.tls) && has(self.spec.security.tls.secretName)
            ? self.spec.security.tls.secretName : ''-'') == (has(oldSelf.spec.security)
            && has(oldSelf.spec.security.tls) && has(oldSelf.spec.security.tls.secretName)
            ? oldSelf.spec.security.tls.secretName : ''-'') || oldSelf.spec.?hibernate.orValue(false)
            && has(oldSelf.status) && has(oldSelf.status.conditions) && oldSelf.status.conditions.exists(c,
            c.type == ''Hibernated'' && c.status == ''True'')'
        - message: 'volumes cannot shrink: a size in spec.storage can be lowered only
            to take back an expansion that was refused'
          rule: quantity(string(self.spec.storage.size)).compareTo(quantity(string(oldSelf.spec.storage.size)))
            >= 0 && quantity(string(self.spec.storage.witnessSize)).compareTo(quantity(string(oldSelf.spec.storage.witnessSize)))
            >= 0 || has(oldSelf.status) && has(oldSelf.status.troubles) && oldSelf.status.troubles.exists(t,
            t.reason == 'ExpansionRefused')
    served: true
    storage: true
    subresources:
      scale:
        specReplicasPath: .spec.rows
        statusReplicasPath: .status.rows
      status: {}
