package crawl

import (
	"time"

	"golang.org/x/sys/unix"
)

const errNoAttribute = unix.ENODATA

// Numbers of file systems that package unix lacks.
const (
	lustreMagic = 0x0BD00BD0
	gpfsMagic   = 0x47504653
	gfs2Magic   = 0x01161970
)

func volumeOf(fd int) (volume, error) {
	var stat unix.Statfs_t
	err := uninterrupted(func() error { return unix.Fstatfs(fd, &stat) })
	v := volume{id: digest("", uint64(stat.Type), uint64(stat.Fsid.Val[0]), uint64(stat.Fsid.Val[1]))}
	switch uint32(stat.Type) {
	case unix.NFS_SUPER_MAGIC, unix.SMB_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC, unix.CIFS_SUPER_MAGIC, unix.CEPH_SUPER_MAGIC, unix.V9FS_MAGIC,
		unix.FUSE_SUPER_MAGIC, unix.AFS_SUPER_MAGIC, unix.AFS_FS_MAGIC, unix.OCFS2_SUPER_MAGIC, lustreMagic, gpfsMagic, gfs2Magic:
		v.remote = true
	case unix.PROC_SUPER_MAGIC, unix.SYSFS_MAGIC, unix.CGROUP_SUPER_MAGIC, unix.CGROUP2_SUPER_MAGIC, unix.DEBUGFS_MAGIC, unix.TRACEFS_MAGIC:
		v.kernel = true
	case unix.MSDOS_SUPER_MAGIC, unix.EXFAT_SUPER_MAGIC: // These make up their inode numbers.
	default:
		v.numbered = true
	}
	return v, err
}

// birthOf is zero where the file system does not say.
func birthOf(fd int) time.Time {
	var stat unix.Statx_t
	if unix.Statx(fd, "", unix.AT_EMPTY_PATH, unix.STATX_BTIME, &stat) != nil || stat.Mask&unix.STATX_BTIME == 0 || stat.Btime.Sec == 0 {
		return time.Time{}
	}
	return time.Unix(stat.Btime.Sec, int64(stat.Btime.Nsec))
}
