package buffers

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestABufferIsReusedUntilItsLifeEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var pool Pool[int]
		pool.Put(new(7))
		if got := *pool.Get(); got != 7 || *pool.Get() != 0 {
			t.Errorf("got %d, and then it again", got)
		}
		pool.Put(new(7))
		time.Sleep(2 * life)
		if *pool.Get() != 0 {
			t.Error("it is still kept")
		}
	})
}
