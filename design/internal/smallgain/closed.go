package smallgain

import (
	"math"

	"tacet/design/internal/cmat"
	"tacet/internal/controller"
)

// Closed is the loop of the fitted plant on one arc. Each of its matrices has the rows y and then u.
type Closed struct {
	// Inverse has the columns e and then ε.
	cmat.Inverse
	Equation cmat.Matrix // the columns e
	Load     cmat.Matrix // a column for what is added to each input

	Arc             cmat.Arc
	Outputs, Inputs int
	late            cmat.Disc // from u to v
}

// Close solves the loop's equations.
func Close(a *cmat.Arena, arc cmat.Arc, plant PlantFactors, law LawFactors, latency Latency) Closed {
	ny, nu := plant.Den.Rows, law.Own.Rows
	c := Closed{Arc: arc, Outputs: ny, Inputs: nu, late: arc.Delay(latency.Centre())}
	equations := a.New(ny+nu, ny+nu, arc.Wide())
	equations.Add(0, 0, cmat.Plus, plant.Den)
	equations.Add(0, ny, cmat.Disc{Mid: -c.late.Mid, Rad: c.late.Rad}, plant.Num)
	equations.Add(ny, 0, cmat.Minus, a.Slice(law.Sensed, 0, 0, nu, ny))
	equations.Add(ny, ny, cmat.Plus, law.Own)
	c.Inverse = a.Invert(equations)
	c.Equation = a.Slice(c.Matrix, 0, 0, ny+nu, ny)
	c.Load = a.Mul(c.Equation, plant.Num)
	return c
}

// Sensitivity returns S = I + L·(u per load), the input that acts per unit of load, less shift·I.
func (c *Closed) Sensitivity(a *cmat.Arena, shift float64) cmat.Matrix {
	s := a.New(c.Inputs, c.Inputs, c.Arc.Wide())
	s.Add(0, 0, c.late, a.Slice(c.Load, c.Outputs, 0, c.Inputs, c.Inputs))
	for j := range c.Inputs {
		s.Mid[j*c.Inputs+j] += complex(1-shift, 0)
	}
	return s
}

// Known returns the response to each w, which enters both the plant and the law.
func (c *Closed) Known(a *cmat.Arena, plant PlantFactors, law LawFactors) cmat.Matrix {
	entry := a.New(c.Rows, plant.Known.Cols, c.Arc.Wide())
	entry.Add(0, 0, cmat.Plus, plant.Known)
	entry.Add(c.Outputs, 0, cmat.Plus, a.Slice(law.Sensed, 0, c.Outputs, c.Inputs, law.Sensed.Cols-c.Outputs))
	return a.Mul(c.Matrix, entry)
}

// Doubt is how far a plant of the set may be from the fitted one, on one arc.
type Doubt struct {
	Radius []float64 // per equation
	Known  []float64 // per equation and w
	Input  float64   // as a share of each input
}

// DoubtOn reads one band of a set. extraLag is a further constant error in timing, in steps.
func DoubtOn(set *controller.PlantSet, band int, arc cmat.Arc, extraLag float64) Doubt {
	change := arc.Difference()
	return Doubt{set.Radius[band], set.Known[band], (1+set.Gain+set.Lag*change)*(1+extraLag*change) - 1}
}

// Perturbed is the loop of any plant in the set. The unknowns that go round it are the size σ = |(y, v)|, which makes
// the equations' errors, and the error in each input.
type Perturbed struct {
	*Closed
	doubt   Doubt
	reach   []float64 // by row of the loop, the magnitude per unit of each unknown
	loop    []float64 // the unknowns per unit of each unknown
	sizes   []float64 // σ per unit of each equation's error
	perLoad []float64 // σ per unit of each load
}

// Perturb adds the doubt to a loop.
func (c *Closed) Perturb(a *cmat.Arena, doubt Doubt) Perturbed {
	ny, nu, n := c.Outputs, c.Inputs, 1+c.Inputs
	p := Perturbed{Closed: c, doubt: doubt, reach: a.Floats(c.Rows * n), loop: a.Floats(n * n), sizes: a.Floats(ny)}
	for i, radius := range doubt.Radius {
		p.sizes[i] = columnNorm(c.Equation, i, c.Rows)
		p.loop[0] += radius * p.sizes[i]
		for row := range c.Rows {
			p.reach[row*n] += radius * c.Equation.Bound(row, i)
		}
	}
	acting := c.Sensitivity(a, 0)
	for j := range nu {
		p.loop[1+j] = math.Hypot(columnNorm(c.Load, j, ny), columnNorm(acting, j, nu))
		for row := range c.Rows {
			p.reach[row*n+1+j] = c.Load.Bound(row, j)
		}
	}
	p.perLoad = p.loop[1:n]
	for k, size := range p.reach[ny*n:] {
		p.loop[n+k] = doubt.Input * size
	}
	return p
}

func columnNorm(m cmat.Matrix, column, rows int) float64 {
	sum := 0.0
	for row := range rows {
		bound := m.Bound(row, column)
		sum += bound * bound
	}
	return math.Sqrt(sum)
}

// Gain is the small-gain figure. Below 1, no plant of the set has a closed-loop pole on this arc.
func (p *Perturbed) Gain(a *cmat.Arena) float64 { return a.SpectralBound(p.loop, 1+p.Inputs) }

// Entry says where the columns of a response enter the loop.
type Entry int

// The entries.
const (
	Elsewhere Entry = iota
	AtInput         // they add to v, so the doubt about the input applies to them too
	AsKnown         // they are w, which has a doubt of its own
)

// Worst bounds the magnitudes, by rows, of a response of the fitted loop over all plants of the set. It returns nil
// unless Gain is below 1.
func (p *Perturbed) Worst(a *cmat.Arena, response cmat.Matrix, entry Entry) []float64 {
	cols, n := response.Cols, 1+p.Inputs
	worst, unknowns := a.Floats(p.Rows*cols), a.Floats(n*cols)
	for col := range cols {
		for row := range p.Rows {
			worst[row*cols+col] = response.Bound(row, col)
		}
		unknowns[col] = columnNorm(response, col, p.Rows)
		switch entry {
		case AtInput:
			unknowns[col], unknowns[(1+col)*cols+col] = p.perLoad[col], p.doubt.Input
		case AsKnown:
			for i, size := range p.sizes {
				doubt := p.doubt.Known[i*cols+col]
				unknowns[col] += doubt * size
				for row := range p.Rows {
					worst[row*cols+col] += doubt * p.Equation.Bound(row, i)
				}
			}
		case Elsewhere:
		}
		for j := range p.Inputs {
			unknowns[(1+j)*cols+col] += p.doubt.Input * worst[(p.Outputs+j)*cols+col]
		}
	}
	if !a.SumSeries(p.loop, n, unknowns) {
		return nil
	}
	for at := range worst {
		for k, reach := range p.reach[at/cols*n:][:n] {
			worst[at] += reach * unknowns[k*cols+at%cols]
		}
	}
	return worst
}
