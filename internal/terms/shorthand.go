package terms

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"tacet/internal/yamlfile"
)

const (
	monomials    = "monomials"
	maxDegree    = 9
	maxMonomials = 500
)

// Expand returns the terms that one entry of a library stands for. monomials(3) is every product of
// two or three variables, and monomials(3, x, y) the same over x and y alone; the variables themselves
// are left out. Any other entry stands for itself, and is not checked.
func Expand(source string, scope Scope) ([]string, error) {
	source = strings.TrimSpace(source)
	rest, ok := strings.CutPrefix(source, monomials)
	if !ok || !strings.HasPrefix(strings.TrimSpace(rest), "(") {
		return []string{source}, nil
	}
	expanded, err := expandMonomials(source, scope)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", quote(source), err)
	}
	return expanded, nil
}

func expandMonomials(source string, scope Scope) ([]string, error) {
	degree, names, err := monomialArguments(source, scope)
	if err != nil {
		return nil, err
	}
	var all []string
	var extend func(factors, names []string, left int)
	extend = func(factors, names []string, left int) {
		if left == 0 {
			all = append(all, strings.Join(factors, "*"))
			return
		}
		for i := 0; i < len(names) && len(all) <= maxMonomials; i++ {
			for exponent := left; exponent > 0; exponent-- {
				extend(append(slices.Clip(factors), raised(names[i], exponent)), names[i+1:], left-exponent)
			}
		}
	}
	for d := 2; d <= degree; d++ {
		extend(nil, names, d)
	}
	if len(all) > maxMonomials {
		return nil, fmt.Errorf("that is more than %d terms: lower the degree, or name fewer states after it", maxMonomials)
	}
	return all, nil
}

func raised(name string, exponent int) string {
	if exponent == 1 {
		return name
	}
	return name + "^" + strconv.Itoa(exponent)
}

func monomialArguments(source string, scope Scope) (degree int, names []string, err error) {
	if _, err := scan(source); err != nil {
		return 0, nil, err
	}
	_, inside, _ := strings.Cut(source, "(")
	inside, closed := strings.CutSuffix(inside, ")")
	if !closed || strings.ContainsAny(inside, "()") {
		return 0, nil, errors.New("write monomials(DEGREE) or monomials(DEGREE, STATE, …) as a whole entry")
	}
	arguments := strings.Split(inside, ",")
	degree, err = strconv.Atoi(strings.TrimSpace(arguments[0]))
	if err != nil || degree < 2 || degree > maxDegree {
		return 0, nil, fmt.Errorf("the degree comes first, and is a whole number from 2 to %d", maxDegree)
	}
	for _, argument := range arguments[1:] {
		name := strings.TrimSpace(argument)
		if !slices.Contains(scope.Variables, name) {
			return 0, nil, fmt.Errorf("%s is not a state: %s", quote(name), yamlfile.Suggest(name, scope.Variables))
		}
		if slices.Contains(names, name) {
			return 0, nil, fmt.Errorf("%s is named twice", name)
		}
		names = append(names, name)
	}
	if names == nil {
		names = scope.Variables
	}
	return degree, names, nil
}
