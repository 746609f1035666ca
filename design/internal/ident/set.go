package ident

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/cmat"
	"tacet/design/internal/smallgain"
	"tacet/internal/controller"
)

const (
	bandsPerOctave = 8
	widestBand     = 0.12 // radians per step
	// Statistics alone are too sure of a real rig, so every set allows for these errors in gain and in timing.
	gainAllowance = 0.15
	lagAllowance  = 0.5 // steps
)

// Set returns the plants that the data allow, at the rig's confidence.
//
// An equation's error may be multiplied by any filter without changing the plant, and the noise model makes that
// direction very uncertain at low frequencies. So each error is first projected on the plant's graph, as in the
// chordal distance of Vinnicombe, "Frequency domain uncertainty and the graph topology" (1993).
func (m *Model) Set() controller.PlantSet {
	set := controller.PlantSet{Confidence: m.rig.Design.Confidence, Gain: gainAllowance, Lag: lagAllowance, Edges: []float64{0}}
	for omega := 0.3 / float64(m.Steps); omega < math.Pi-widestBand/2; omega += min(omega*(math.Exp2(1.0/bandsPerOctave)-1), widestBand) {
		set.Edges = append(set.Edges, threeDigits(omega, math.Round))
	}
	set.Edges = append(set.Edges, math.Pi)

	// The quantile of χ² with two degrees of freedom, over two, for about ten frequencies that vary independently.
	quantile := -math.Log((1 - set.Confidence) / 10)
	undelayed := m.File.Observer.Model
	undelayed.DeadTime = 0
	plant := smallgain.NewPlant(&undelayed, m.Inputs())
	var a cmat.Arena
	for band, from := range set.Edges[:len(set.Edges)-1] {
		radius, known := make([]float64, plant.Outputs), make([]float64, plant.Outputs*plant.Known)
		for _, share := range []float64{0, 1.0 / 3, 2.0 / 3, 1} {
			a.Reset()
			omega := from + share*(set.Edges[band+1]-from)
			for i, variances := range m.graphVariances(&a, plant, cmat.NewArc(omega, omega)) {
				own := plant.Outputs + plant.Inputs
				radius[i] = max(radius[i], threeDigits(math.Sqrt(quantile*floats.Sum(variances[:own])), math.Ceil))
				for k, variance := range variances[own:] {
					if slices.Contains(m.Idle, k) {
						continue
					}
					known[i*plant.Known+k] = max(known[i*plant.Known+k], threeDigits(math.Sqrt(quantile*variance), math.Ceil))
				}
			}
		}
		set.Radius, set.Known = append(set.Radius, radius), append(set.Known, known)
	}
	return set
}

func threeDigits(v float64, round func(float64) float64) float64 {
	if v == 0 {
		return 0
	}
	unit := math.Pow(10, 2-math.Floor(math.Log10(v)))
	return round(v*unit) / unit
}

// graphVariances returns, per equation and signal, the variance of the projected error in the frequency response.
func (m *Model) graphVariances(a *cmat.Arena, plant *smallgain.Plant, arc cmat.Arc) [][]float64 {
	ny, own := plant.Outputs, plant.Outputs+plant.Inputs
	signals, factors := own+plant.Known, plant.At(a, arc)
	equations := a.New(ny, signals, false)
	equations.Add(0, 0, cmat.Plus, factors.Den)
	equations.Add(0, ny, cmat.Minus, factors.Num)
	equations.Add(0, own, cmat.Minus, factors.Known)
	rows := a.Slice(equations, 0, 0, ny, own)
	normal := a.Adjoint(rows)
	projection := a.New(signals, signals, false)
	projection.AddIdentity(0, 0, signals)
	projection.Add(0, 0, cmat.Minus, a.Mul(a.Mul(normal, a.Invert(a.Mul(rows, normal)).Matrix), equations))

	basis := plant.Basis(a, arc)
	variances := make([][]float64, ny)
	for i, covariance := range m.covariances {
		spectral := a.Mul(a.Mul(a.Adjoint(projection), spectralCovariance(a, covariance, basis.Mid, signals)), projection)
		for c := range signals {
			variances[i] = append(variances[i], math.Abs(real(spectral.At(c, c))))
		}
	}
	return variances
}

// spectralCovariance turns the covariance of an equation's coefficients into that of its response to each signal.
func spectralCovariance(a *cmat.Arena, covariance *mat.Dense, basis []complex128, signals int) cmat.Matrix {
	n, spectral := len(basis), a.New(signals, signals, false)
	for row := range signals * n {
		entries := covariance.RawRowView(row)
		for c := range signals {
			var sum complex128
			for k, entry := range entries[c*n : (c+1)*n] {
				sum += complex(entry*real(basis[k]), entry*imag(basis[k]))
			}
			spectral.Mid[row/n*signals+c] += cmplx.Conj(basis[row%n]) * sum
		}
	}
	return spectral
}
