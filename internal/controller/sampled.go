package controller

// SampledProof is the certificate of method robust.
type SampledProof struct {
	Decay float64 `json:"decay"` // 1/s
}
