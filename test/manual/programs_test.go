//go:build integration

package manual

import "testing"

func TestEveryBlockThatNeedsAnotherProgramWorks(t *testing.T) { checkBlocks(t, true) }
