package dictionary

// Cursor reads a dictionary in order.
type Cursor struct {
	// Key is valid until the next Advance. Rank is -1 before the first.
	Key  []byte
	Rank int

	keyReader
	dictionary *Dictionary
}

// Cursor returns one that stands before the first key.
func (d *Dictionary) Cursor() Cursor { return Cursor{dictionary: d, Rank: -1} }

// Dictionary returns the one that the cursor reads.
func (c *Cursor) Dictionary() *Dictionary { return c.dictionary }

// Term returns that of Key.
func (c *Cursor) Term() Term { return c.term }

// Skip makes the next Advance yield this rank.
func (c *Cursor) Skip(rank int) {
	for c.Rank = rank - rank%keysPerBlock - 1; c.Rank < rank-1; {
		c.Advance()
	}
}

// Advance moves to the next key, and reports whether there is one.
func (c *Cursor) Advance() bool {
	c.Rank++
	if c.Rank >= c.dictionary.count {
		return false
	}
	if c.Rank%keysPerBlock == 0 {
		c.keyReader = c.dictionary.reader(c.Rank / keysPerBlock)
	}
	shared, suffix := c.next(c.dictionary)
	c.Key = append(c.Key[:shared], suffix...)
	return true
}
