package localcluster

// SetBinary makes the member's next [Member.Restart] run another build of colonnade.
func (m *Member) SetBinary(path string) { m.command[len(m.Host.Enter)] = path }

// Binary returns the path of the build that [Member.Restart] runs.
func (m *Member) Binary() string { return m.command[len(m.Host.Enter)] }

// SetBinary makes the members that the cluster gains from here on run another build of colonnade.
func (c *Cluster) SetBinary(path string) { c.cfg.Binary = path }
