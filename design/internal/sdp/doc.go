// Package sdp solves semidefinite programs by a primal-dual interior-point method.
//
// A program and its dual are
//
//	maximise bᵀy    subject to  Z = C + Σ yᵢAᵢ ⪰ 0
//	minimise ⟨C,X⟩  subject to  ⟨Aᵢ,X⟩ = −bᵢ,  X ⪰ 0
//
// with block-diagonal symmetric matrices. Every status describes the first of the two. 𝒜(X) is the
// vector of the ⟨Aᵢ,X⟩, and μ is ⟨X,Z⟩ divided by the total order.
//
// The method starts from an infeasible point and follows the HKM direction (Helmberg, Rendl, Vanderbei
// and Wolkowicz; Kojima, Shindoh and Hara; Monteiro) with Mehrotra's predictor and corrector. Z stays
// sparse throughout, so the only work that is cubic in a block's order is one Cholesky factor of X
// per iteration.
package sdp
