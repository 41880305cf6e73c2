package pattern

import (
	"encoding/binary"
	"regexp/syntax"
	"slices"
	"unicode"
)

// maxStates bounds the search. Only contrived regular expressions come near it.
const maxStates = 20_000

// Find looks for a clean path that matches every form in all and none in none.
// It is exact: it walks the product of the forms' automata breadth first. If
// that grows too large it gives up on the safe side, with found set and no path.
//
// It is not safe for concurrent use on the same forms.
func Find(all, none []*Form) (path string, found bool) {
	for i, a := range all {
		if slices.ContainsFunc(all[:i], a.Disjoint) || slices.ContainsFunc(none, func(n *Form) bool { return n.Covers(a) }) {
			return "", false
		}
	}
	s := search{required: len(all)}
	for _, f := range all {
		s.programs = append(s.programs, f.compile())
	}
	for _, f := range none {
		if !slices.ContainsFunc(all, f.Disjoint) {
			s.programs = append(s.programs, f.compile())
		}
	}
	return s.run()
}

func (f *Form) compile() *syntax.Prog {
	if f.program == nil {
		// The parts of the expression have been compiled before.
		re, err := syntax.Parse(f.Shape(), syntax.Perl)
		if err == nil {
			f.program, err = syntax.Compile(re.Simplify())
		}
		if err != nil {
			f.program = &syntax.Prog{Inst: []syntax.Inst{{Op: syntax.InstFail}}}
		}
	}
	return f.program
}

type search struct {
	programs []*syntax.Prog
	required int // the first so many must match, and the rest must not
}

// state is where every automaton stands after reading path.
type state struct {
	path    string
	threads [][]uint32
	segment progress
}

// progress follows the last segment of a path, to keep the path clean.
type progress byte

const (
	beforeRoot progress = iota
	emptySegment
	oneDot
	twoDots
	ordinary
)

func (p progress) after(r rune) (next progress, ok bool) {
	switch {
	case r == '/':
		return emptySegment, p == beforeRoot || p == ordinary
	case r == '.' && (p == emptySegment || p == oneDot):
		return p + 1, true
	}
	return ordinary, p != beforeRoot
}

func (s *search) run() (string, bool) {
	var start state
	for _, p := range s.programs {
		start.threads = append(start.threads, follow(p, nil, uint32(p.Start)))
	}
	seen := map[string]bool{}
	for queue := []state{start}; len(queue) > 0; queue = queue[1:] {
		current := queue[0]
		if s.accepts(current) {
			return current.path, true
		}
		if len(seen) > maxStates {
			return "", true
		}
		for _, r := range s.alphabet(current) {
			if next, alive := s.advance(current, r); alive {
				if key := next.key(); !seen[key] {
					seen[key], queue = true, append(queue, next)
				}
			}
		}
	}
	return "", false
}

func (s *search) accepts(at state) bool {
	for i, p := range s.programs {
		matched := slices.ContainsFunc(at.threads[i], func(pc uint32) bool { return p.Inst[pc].Op == syntax.InstMatch })
		if matched != (i < s.required) {
			return false
		}
	}
	return at.segment == emptySegment || at.segment == ordinary
}

func (s *search) advance(from state, r rune) (next state, alive bool) {
	if next.segment, alive = from.segment.after(r); !alive {
		return next, false
	}
	for i, p := range s.programs {
		var threads []uint32
		for _, pc := range from.threads[i] {
			if inst := &p.Inst[pc]; consumes(inst, r) {
				threads = follow(p, threads, inst.Out)
			}
		}
		if threads == nil && i < s.required {
			return next, false
		}
		slices.Sort(threads)
		next.threads = append(next.threads, threads)
	}
	next.path = from.path + string(r)
	return next, true
}

func consumes(inst *syntax.Inst, r rune) bool {
	switch inst.Op {
	case syntax.InstRune, syntax.InstRune1, syntax.InstRuneAny, syntax.InstRuneAnyNotNL:
		return inst.MatchRune(r)
	}
	return false
}

// follow adds pc, and all that can be reached from it without reading.
func follow(p *syntax.Prog, threads []uint32, pc uint32) []uint32 {
	if slices.Contains(threads, pc) {
		return threads
	}
	threads = append(threads, pc)
	switch inst := &p.Inst[pc]; inst.Op {
	case syntax.InstAlt, syntax.InstAltMatch:
		return follow(p, follow(p, threads, inst.Out), inst.Arg)
	case syntax.InstCapture, syntax.InstNop:
		return follow(p, threads, inst.Out)
	}
	return threads
}

// alphabet returns at least one character from each range that the automata
// can't tell apart. Readable ones come first, so that they end up in messages.
func (s *search) alphabet(at state) []rune {
	edges := []rune{0, '.', '/', '0', 0xE000}
	for i, p := range s.programs {
		for _, pc := range at.threads[i] {
			runes := p.Inst[pc].Rune
			for j, r := range runes {
				edges = append(edges, r+rune(j%2))
			}
			if len(runes) == 1 {
				edges = append(edges, runes[0]+1)
				for r := unicode.SimpleFold(runes[0]); r != runes[0]; r = unicode.SimpleFold(r) {
					edges = append(edges, r, r+1)
				}
			}
		}
	}
	slices.Sort(edges)
	edges = slices.DeleteFunc(slices.Compact(edges), func(r rune) bool { return r > unicode.MaxRune })
	readable := slices.DeleteFunc(slices.Clone(edges), func(r rune) bool { return r < '0' || r > 'z' || !unicode.IsLetter(r) && r > '9' })
	return slices.Concat([]rune{'x', '1'}, readable, edges)
}

func (st state) key() string {
	key := []byte{byte(st.segment)}
	for _, threads := range st.threads {
		for _, pc := range threads {
			key = binary.AppendUvarint(key, uint64(pc)+1)
		}
		key = append(key, 0)
	}
	return string(key)
}
