package robust

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"tacet/design/internal/proof"
	"tacet/internal/controller"
)

// setting is a point on the grid of programs: a rung on each of the ladders below.
type setting [6]int

const (
	boxLadder = iota
	rateLadder
	calmLadder
	toleranceLadder
	steadinessLadder
	linearLadder
)

// boxShares are the sizes of box to try, as shares of the region. A smaller box makes the terms less nonlinear.
var boxShares = []float64{1, 0.85, 0.7, 0.5, 0.35, 0.25, 0.17, 0.1, 0.06}

var (
	lowest  = setting{rateLadder: -3, calmLadder: -6, toleranceLadder: -3, steadinessLadder: -2}
	highest = setting{boxLadder: len(boxShares) - 1, rateLadder: 14, calmLadder: 12, toleranceLadder: 3, steadinessLadder: 2, linearLadder: 1}
)

var usualWeights = weights{tolerance: 1, steadiness: 100}

// maxPrograms bounds one search.
const maxPrograms = 160

// search looks for the best certified candidate of one draft.
type search struct {
	draft  *controller.File
	frames map[int]*framing
	tried  map[setting]*candidate
	order  []setting // as tried, so that ties fall the same way on every run
	best   setting
	budget int   // of settings to try
	err    error // of the context
}

type framing struct {
	file     *controller.File
	plant    *proof.Plant // nil when the terms cannot be bounded on this box
	unstable float64      // the sum of the real parts of the unstable poles
}

func newSearch(draft *controller.File) *search {
	return &search{draft: draft, frames: map[int]*framing{}, tried: map[setting]*candidate{}, budget: maxPrograms}
}

func (s *search) frame(rung int) *framing {
	if s.frames[rung] != nil {
		return s.frames[rung]
	}
	fr := &framing{file: frame(s.draft, boxShares[rung])}
	s.frames[rung] = fr
	plant, err := proof.Scale(fr.file)
	if err != nil {
		return fr
	}
	fr.plant = plant
	for _, growth := range growthRates(plant) {
		fr.unstable += max(growth, 0)
	}
	return fr
}

// growthRates returns the real parts of the model's poles at the set-point.
func growthRates(plant *proof.Plant) []float64 {
	n, _ := plant.F.Dims()
	rates := make([]float64, n)
	var poles mat.Eigen
	if poles.Factorize(plant.F.Slice(0, n, 0, n), mat.EigenNone) {
		for i, pole := range poles.Values(nil) {
			rates[i] = real(pole)
		}
	}
	return rates
}

func (s *search) goals(at setting) goals {
	power := func(base float64, ladder int) float64 { return math.Pow(base, float64(at[ladder])) }
	g := goals{
		rate:    2 * s.draft.Certificate.Decay * (1 + power(2, rateLadder)),
		weights: weights{usualWeights.tolerance * power(4, toleranceLadder), usualWeights.steadiness * power(10, steadinessLadder)},
		linear:  at[linearLadder] == 1,
	}
	// Moving every pole left of −ρ/2 takes about this much feedback.
	needed := float64(len(s.draft.States))/2 + s.frame(at[boxLadder]).unstable/g.rate
	if g.calm = needed * power(math.Sqrt2, calmLadder); at[calmLadder] == highest[calmLadder] {
		g.calm = math.Inf(1)
	}
	return g
}

// visit returns the candidate of a setting, and keeps track of the best.
func (s *search) visit(ctx context.Context, at setting) *candidate {
	if c := s.tried[at]; c != nil {
		return c
	}
	c := &candidate{merit: math.Inf(-1)}
	for ladder, rung := range at {
		if rung < lowest[ladder] || rung > highest[ladder] {
			return c
		}
	}
	if s.err != nil || len(s.order) >= s.budget {
		return c
	}
	if fr := s.frame(at[boxLadder]); fr.plant != nil {
		c, s.err = try(ctx, fr.plant, fr.file, s.goals(at)), ctx.Err()
	}
	if s.order == nil || c.merit > s.leader().merit {
		s.best = at
	}
	s.tried[at], s.order = c, append(s.order, at)
	return c
}

func (s *search) leader() *candidate {
	if c := s.tried[s.best]; c != nil {
		return c
	}
	return &candidate{merit: math.Inf(-1)}
}

// linear reports whether the box makes no difference.
func (s *search) linear() bool { return len(s.draft.Terms) == len(s.draft.States) }

// find looks for any certified candidate, in the largest box first, and reports whether there is one.
func (s *search) find(ctx context.Context) bool {
	for _, box := range []int{0, 2, 3, 5, 7, 8} {
		// The gentlest rate with any gain at all: if that has no solution, nothing in this box has.
		loosest := setting{boxLadder: box, rateLadder: lowest[rateLadder], calmLadder: highest[calmLadder]}
		if !math.IsInf(s.visit(ctx, loosest).merit, -1) {
			for _, rate := range []int{0, -2, 2} {
				s.visit(ctx, setting{boxLadder: box, rateLadder: rate, calmLadder: 2})
				s.visit(ctx, setting{boxLadder: box, rateLadder: rate, calmLadder: 5})
			}
			if !s.leader().certified() {
				s.visit(ctx, setting{boxLadder: box, rateLadder: 1, calmLadder: 8})
			}
		}
		if s.leader().certified() || s.linear() {
			break
		}
	}
	s.climb(ctx, func() bool { return s.leader().certified() })
	return s.leader().certified()
}

// moves lists the steps that a climb tries. The feedback needed depends on the rate, so some change both.
func (s *search) moves() []setting {
	moves := []setting{{calmLadder: 1}, {rateLadder: 1}, {rateLadder: 1, calmLadder: -1}, {toleranceLadder: 1}, {steadinessLadder: 1}}
	if !s.linear() {
		moves = append(moves, setting{boxLadder: 1})
	}
	if len(s.draft.Terms)-s.draft.Disturbances > len(s.draft.States) {
		moves = append(moves, setting{linearLadder: 1})
	}
	return moves
}

// climb repeats each move, backwards or forwards, for as long as that helps.
func (s *search) climb(ctx context.Context, done func() bool) {
	const worthwhile = 0.01
	for before := math.Inf(-1); s.leader().merit > before+worthwhile; {
		before = s.leader().merit
		for _, move := range s.moves() {
			for _, direction := range []int{-1, 1} {
				for moving := true; moving && !done(); {
					next, merit := s.best, s.leader().merit
					for ladder, step := range move {
						next[ladder] += direction * step
					}
					moving = s.visit(ctx, next).merit > merit+worthwhile
				}
			}
		}
	}
}

// finalists returns the best candidate, and a few that are nearly as good with a different gain.
func (s *search) finalists() []*candidate {
	const most, meritGap, coverageKept = 4, 0.3, 0.93
	ranked := slices.Clone(s.order)
	slices.SortStableFunc(ranked, func(a, b setting) int { return cmp.Compare(s.tried[b].merit, s.tried[a].merit) })
	var chosen []*candidate
	seen, leader := map[[2]int]bool{}, s.leader()
	for _, at := range ranked {
		c, gain := s.tried[at], [2]int{at[rateLadder], at[calmLadder]}
		if len(chosen) < most && !seen[gain] && c.merit > leader.merit-meritGap && c.coverage >= coverageKept*leader.coverage {
			chosen, seen[gain] = append(chosen, c), true
		}
	}
	return chosen
}
