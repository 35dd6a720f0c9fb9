package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Backups says where a cluster's backups go, and when to take them.
type Backups struct {
	// Where the cluster's IndexBackups go. Clusters can share a destination.
	Destination BackupDestination `json:"destination"`

	// When to make an IndexBackup, in UTC: five cron fields, as in "30 2 * * *",
	// or @hourly, @daily, @weekly or @monthly. Without it, none is made.
	// +kubebuilder:validation:MaxLength=256
	// +kubebuilder:validation:XValidation:rule="self.matches('^ *(@(hourly|daily|weekly|monthly)|[-0-9A-Za-z*?,/]+( +[-0-9A-Za-z*?,/]+){4}) *$')",message="must be five cron fields (minute, hour, day, month, weekday), or @hourly, @daily, @weekly or @monthly"
	// +optional
	Schedule string `json:"schedule,omitempty"`

	// Which scheduled backups to keep. The newest complete one always stays.
	// +kubebuilder:default={count: 7}
	// +optional
	Retention BackupRetention `json:"retention,omitzero"`
}

// BackupRetention bounds the scheduled backups of a cluster. One that is past either bound is deleted.
type BackupRetention struct {
	// How many complete backups to keep.
	// +kubebuilder:default=7
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1000
	// +optional
	Count int32 `json:"count,omitempty"`

	// For how many days to keep a backup. Without it, age does not count.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=36500
	// +optional
	Days int32 `json:"days,omitempty"`
}

// BackupDestination is a place that holds backups.
//
// +kubebuilder:validation:XValidation:rule="has(self.s3) != has(self.volume)",message="name exactly one of s3 and volume"
type BackupDestination struct {
	// A bucket of an S3-compatible service.
	// +optional
	S3 *S3Destination `json:"s3,omitempty"`

	// A volume that every row mounts. A change of it restarts one pod at a time in each column.
	// +optional
	Volume *VolumeDestination `json:"volume,omitempty"`

	// A directory within the bucket or volume, as in prod/search.
	// +kubebuilder:validation:MaxLength=255
	// +kubebuilder:validation:Pattern=`^([A-Za-z0-9_][-A-Za-z0-9_.]*(/|$))*$`
	// +optional
	Prefix string `json:"prefix,omitempty"`
}

// S3Destination is a bucket, which must exist.
type S3Destination struct {
	// The service's URL, with no bucket or path, as in https://s3.example.com.
	// +kubebuilder:validation:MaxLength=300
	// +kubebuilder:validation:Pattern=`^https?://[-A-Za-z0-9.:\[\]]+/?$`
	Endpoint string `json:"endpoint"`

	// The bucket's name.
	// +kubebuilder:validation:Pattern=`^[A-Za-z0-9][-A-Za-z0-9._]{1,61}[A-Za-z0-9]$`
	// +kubebuilder:validation:MaxLength=63
	Bucket string `json:"bucket"`

	// The bucket's region. Without it, the service is asked.
	// +kubebuilder:validation:MaxLength=64
	// +kubebuilder:validation:Pattern=`^[-A-Za-z0-9_]*$`
	// +optional
	Region string `json:"region,omitempty"`

	// A Secret in the cluster's namespace, with the keys AWS_ACCESS_KEY_ID and
	// AWS_SECRET_ACCESS_KEY, and ca.crt if the service has a private CA.
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$`
	SecretName string `json:"secretName"`
}

// VolumeDestination is a volume for backups.
type VolumeDestination struct {
	// A PersistentVolumeClaim in the cluster's namespace. It must be ReadWriteMany, unless all rows run on one node.
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$`
	ClaimName string `json:"claimName"`
}

// Restore names the backup with which a new cluster starts.
type Restore struct {
	// The backup's name. Its IndexBackup and its cluster need not exist.
	// +kubebuilder:validation:MaxLength=128
	// +kubebuilder:validation:Pattern=`^[a-z0-9][-.a-z0-9]*$`
	Backup string `json:"backup"`

	// The backup's status.id. It is needed only if the source has several backups of the name.
	// +kubebuilder:validation:MaxLength=64
	// +kubebuilder:validation:Pattern=`^[-A-Za-z0-9]*$`
	// +optional
	ID string `json:"id,omitempty"`

	// Where the backup is.
	Source BackupDestination `json:"source"`
}

// BackupsStatus sums up the backups of a cluster.
type BackupsStatus struct {
	// The last time of the schedule that was served.
	// +optional
	LastScheduleTime *metav1.Time `json:"lastScheduleTime,omitempty"`

	// When the schedule is due next. It lies in the past while the backup before has not ended.
	// +optional
	NextScheduleTime *metav1.Time `json:"nextScheduleTime,omitempty"`

	// The name of the newest IndexBackup that is complete.
	// +optional
	Latest string `json:"latest,omitempty"`

	// When that backup started. It holds every write that was acknowledged before.
	// +optional
	LatestTime *metav1.Time `json:"latestTime,omitempty"`

	// What holds up a backup that has not ended. The cluster is ready all the same.
	// +optional
	Trouble *Trouble `json:"trouble,omitempty"`
}

// RestoreStatus is the record of a cluster's restore.
type RestoreStatus struct {
	// Pending until the backup is found and the cluster is known to be empty, then
	// Running, then Succeeded. Failed if the cluster had documents, or spec.restore was removed midway.
	Phase Phase `json:"phase"`

	// Percent done.
	// +optional
	Progress int32 `json:"progress"`

	// What holds it up, or why it failed.
	// +optional
	Trouble *Trouble `json:"trouble,omitempty"`

	// True if a person has to act on the trouble.
	// +optional
	Stalled bool `json:"stalled,omitempty"`

	// The id of the backup.
	// +optional
	ID string `json:"id,omitempty"`

	// The documents in the backup.
	// +optional
	Documents int64 `json:"documents,omitempty"`

	// How many steps are done, and are not repeated after an interruption. A step is one collection of one of the backup's columns.
	// +optional
	Steps int32 `json:"steps,omitempty"`

	// When it began to feed.
	// +optional
	StartTime *metav1.Time `json:"startTime,omitempty"`

	// When it succeeded or failed.
	// +optional
	CompletionTime *metav1.Time `json:"completionTime,omitempty"`
}
