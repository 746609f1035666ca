package terms

import (
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

var testScope = Scope{Variables: []string{"x", "y", "in", "θ₁"}, Constants: map[string]float64{"g": 9.8, "not": 4}}

func compile(t testing.TB, source string) *Term {
	t.Helper()
	term, err := Compile(source, testScope)
	if err != nil {
		t.Fatal(err)
	}
	return term
}

func library(t testing.TB, sources ...string) Library {
	t.Helper()
	l, err := CompileAll(sources, testScope)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func wantError(t *testing.T, subject string, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("%s: got error %v, want %q", quote(subject), err, want)
	}
}

func TestValues(t *testing.T) {
	point := []float64{3, -2, 5, 0.5}
	for source, want := range map[string]float64{
		"-x^2": -9, "-x**2": -9, "(-x)^2": 9, "2^-x": 0.125, "2^-x*4": 0.5, "2^-y^2": 0.0625, "2^3^2": 512,
		"x*-y": 6, "x--y": 1, "+x": 3, "x-y-1": 4, "x/y/2": -0.75, "1/2*x": 1.5, "y^3": -8, "y^-2": 0.25, "x^0": 1,
		"in*not": 20, "g*θ₁": 4.9, "x²·y − 1": -19, "x⁻¹×3": 1, ".5e1 + 1. + 010": 16, "10000000000*x": 3e10,
		"sin(pi/2)": 1, "cos (π)": -1, "tan(atan(x))": 3, "exp(log(x))": 3, "sqrt(x^2+16)": 5, "4^θ₁": 2,
		"abs(y)*sign(y)": -2, "sign(x-3)": 0, "min(x, y)": -2, "max(x,\n y)": 3, "tanh(x)": math.Tanh(3),
	} {
		if got := compile(t, source).Value(point); !(math.Abs(got-want) <= 1e-14*math.Abs(want)) {
			t.Errorf("%s = %v, want %v", source, got, want)
		}
	}
}

func TestNaNIsKept(t *testing.T) {
	for _, term := range library(t, "sign(x)", "min(x, 1)", "max(1, x)", "abs(x)") {
		if got := term.Value([]float64{math.NaN()}); !math.IsNaN(got) {
			t.Errorf("%s of NaN = %v", term, got)
		}
	}
}

func TestErrorsGiveTheRemedy(t *testing.T) {
	for source, want := range map[string]string{
		"": "empty", "2x": `missing between "2" and "x"`, "sin x": "f(x)", "(x)(y)": "missing between",
		"x(y)": "x*(…)", "sin(x": "never closed", "x)": `has no "("`, "0,5*x": "with a point", "x +": `missing after "+"`,
		"x * / y": `"/" is out of place`, "()": `")" is out of place`, "x // y": "out of place", "(x, y)": `"," is out of place`,
		"sinn(x)": `did you mean "sin"`, "Sin(x)": `did you mean "sin"`, "X": `did you mean "x"`, "ln(x)": "write log(x)",
		"e^x": "exp(x)", "sin": "is a function", "sin(x, y)": "one argument", "max(x)": "two arguments",
		"|x|": "abs(x)", "x > 0": "no comparisons", "x.^2": "without a dot", "x\x1b[2J": `'\x1b'`,
		"x/(1-1)": "divides by zero", "x*log(0)": "log(0) is not a finite", "1e999*x": "too large", "2*monomials(2)": "whole entry",
		strings.Repeat("x+", 1001):                                "longer than 2000",
		strings.Repeat("-", 200) + "x":                            "100 operations deep",
		strings.Repeat("(", 101) + "x" + strings.Repeat(")", 101): "100 operations deep",
	} {
		_, err := Compile(source, testScope)
		wantError(t, source, err, want)
	}
}

func TestCheckName(t *testing.T) {
	for name, want := range map[string]string{"ω": "", "x_1": "", "let": "", "温度": "", "1x": "a name is", "a-b": "a name is", "": "a name is"} {
		wantError(t, name, CheckName(name), want)
	}
}

func TestSlopesReadAsWritten(t *testing.T) {
	for source, want := range map[string]string{
		"sin(x)": "cos(x)", "x^3": "3*x^2", "x*y": "y", "y^2": "0", "cos(2*x)": "2*-sin(2*x)", "x*abs(x)": "abs(x) + x*sign(x)",
	} {
		if got := compile(t, source).Slope(0).String(); got != want {
			t.Errorf("slope of %s = %s, want %s", source, got, want)
		}
	}
}

func TestUsesAndConstant(t *testing.T) {
	term := compile(t, "g*y")
	if _, constant := term.Constant(); constant || term.Uses(0) || !term.Uses(1) {
		t.Error("g*y uses y alone")
	}
	if value, constant := term.Slope(1).Constant(); !constant || value != 9.8 {
		t.Errorf("slope = %v, %v", value, constant)
	}
}

func TestExpand(t *testing.T) {
	scope := Scope{Variables: []string{"a", "b", "c"}}
	for source, want := range map[string]string{
		"monomials(2)": "a^2 a*b a*c b^2 b*c c^2", "monomials (3, c, a)": "c^2 c*a a^2 c^3 c^2*a c*a^2 a^3", " sin(a)": "sin(a)",
	} {
		got, err := Expand(source, scope)
		if err != nil || strings.Join(got, " ") != want {
			t.Errorf("%s = %v, %v, want %s", source, got, err, want)
		}
	}
	wide := Scope{Variables: strings.Split("abcdefghijklmnopqrstuvwxyz", "")}
	for source, want := range map[string]string{
		"monomials(1)": "from 2 to 9", "monomials(a, 2)": "degree comes first", "monomials(2, A)": `did you mean "a"`,
		"monomials(2, a, a)": "twice", "monomials(2": "put quotes", "monomials(2)*a": "whole entry", "monomials(9)": "more than 500",
	} {
		_, err := Expand(source, wide)
		wantError(t, source, err, want)
	}
}

func TestCanonical(t *testing.T) {
	groups := [][]string{
		{"x*y", "y * x", "x*y*x/x"}, {"x^2", "x*x", "x²", "(-x)**2"}, {"(x+y)^2", "y^2+2*x*y+x^2"}, {"sin(x+y)", "sin(y+x)"},
		{"min(x,y)", "min(y,x)"}, {"max(x,y)"}, {"x/y"}, {"y/x"}, {"x^y"}, {"1/(x+y)"}, {"1/x+y"}, {"x^0.5"}, {"(x^2)^0.5"}, {"x"},
	}
	groupOf := map[string]int{}
	for i, group := range groups {
		for _, term := range library(t, group...) {
			groupOf[term.Canonical()] = i
		}
	}
	distinct := map[int]bool{}
	for _, i := range groupOf {
		distinct[i] = true
	}
	if len(groupOf) != len(groups) || len(distinct) != len(groups) {
		t.Errorf("want one form for each group, got %v", groupOf)
	}
}

func TestSplit(t *testing.T) {
	l := library(t, "x", "y", "sin(x) - x", "(y-1)^2")
	for source, want := range map[string][]float64{
		"y": {0, 1, 0, 0, 0}, "2*(y - x/4) + g": {-0.5, 2, 0, 0, 9.8}, "-3*sin(x)": {-3, 0, -3, 0, 0},
		"y*y": {0, 2, 0, 1, -1}, "0": {0, 0, 0, 0, 0}, "1e-20*x + y": {1e-20, 1, 0, 0, 0},
	} {
		got, constant, err := l.Split(compile(t, source))
		if diff := cmp.Diff(want, append(got, constant), cmpopts.EquateApprox(1e-14, 0)); err != nil || diff != "" {
			t.Errorf("%s: %v %s", source, err, diff)
		}
	}
	_, _, err := l.Split(compile(t, "y + 2*cos(x)"))
	wantError(t, "cos", err, `it needs "cos(x)"`)
}

func TestRedundant(t *testing.T) {
	for source, want := range map[string]string{
		"x^2": "", "2*y*x": `adds nothing to "x*y"`, "0.1*x - y + 1": `to "x" and "y"`, "g": "is a constant", "x-x": "is a constant",
	} {
		index, err := library(t, "x", "y", "x*y", source).Redundant()
		wantError(t, source, err, want)
		if (index == 3) != (want != "") {
			t.Errorf("%s: index %d", source, index)
		}
	}
}

func typicalLibrary(t testing.TB) Library {
	return library(t, "x", "y", "in", "θ₁", "sin(x)", "cos(in)", "x*y", "y*abs(y)", "in^3", "tanh(5*θ₁)", "y^2*sin(x)", "x^2")
}

func TestEvalDoesNotAllocate(t *testing.T) {
	l, point := typicalLibrary(t), []float64{0.3, -1, 2, 0.1}
	values := make([]float64, len(l))
	if n := testing.AllocsPerRun(100, func() { l.Eval(values, point) }); n != 0 || values[8] != 8 {
		t.Errorf("%v allocations, values %v", n, values)
	}
}

func BenchmarkEval(b *testing.B) {
	l, point := typicalLibrary(b), []float64{0.3, -1, 2, 0.1}
	values := make([]float64, len(l))
	for b.Loop() {
		l.Eval(values, point)
	}
}
