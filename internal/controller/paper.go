package controller

// PaperProof is the certificate of methods linearization and contraction.
type PaperProof struct {
	Theta         Matrix  `json:"theta"`
	MinInterEvent float64 `json:"min_inter_event"` // s
}
