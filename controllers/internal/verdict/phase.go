package verdict

import "github.com/colonnade-search/colonnade/api/v1alpha1"

// Ended reports whether a phase is final.
func Ended(phase v1alpha1.Phase) bool {
	return phase == v1alpha1.PhaseSucceeded || phase == v1alpha1.PhaseFailed
}
