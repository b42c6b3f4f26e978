package kernel

// Product describes C = Alpha A B + Beta C, where C is M by N and A is M by K.
//
//	A(i, l) = A[i*ARow + l*ACol]
//	B(l, j) = B[l*BRow + j/w*BStrip + j%w]   with w = Width()
//	C(i, j) = C[i*CRow + j]
//
// B is read in strips of w columns. A row-major matrix serves as it is, with
// BStrip = w. A packed one has its strips end to end, with BRow = w:
//
//	 strip 0   strip 1
//	| 0 1 2 | |  9 10 . |     w = 3, K = 3, N = 5, BStrip = 9
//	| 3 4 5 | | 12 13 . |
//	| 6 7 8 | | 15 16 . |
//
// The kernel keeps a tile of C, Height() by Width(), in registers while l runs
// from 0 to K-1. It handles partial tiles itself and touches nothing outside
// the operands. If Beta is 0, C is not read.
type Product struct {
	M, N, K      int // all positive
	Alpha, Beta  float64
	A            []float64
	ARow, ACol   int
	B            []float64
	BRow, BStrip int
	C            []float64
	CRow         int
	// Lower leaves out the entries with j > i + N - M. The difference N - M
	// must be a multiple of Height(), and not negative.
	Lower bool
}

// Run computes the product.
func (p *Product) Run() {
	// Constant divisors keep this check cheap beside the smallest products.
	strip := (p.N - 1) / 12
	if active == AVX512 {
		strip /= 2
	}
	w := Width()
	if !holds(p.A, p.M, p.ARow, p.K, p.ACol) || !holds(p.C, p.M, p.CRow, p.N, 1) ||
		p.BStrip < w || !holds(p.B[p.N-1-strip*w:], p.K, p.BRow, strip+1, p.BStrip) ||
		p.Lower && (p.N < p.M || (p.N-p.M)&(Height()-1) != 0) {
		panic(errBounds)
	}
	switch active {
	case AVX512:
		productAVX512(p)
	case AVX2:
		productAVX2(p)
	default:
		productGo(p, w)
	}
}

// productGo works on 2 by 3 tiles, whose sums and products fit the scalar registers.
func productGo(p *Product, width int) {
	for i := 0; i < p.M; i += 2 {
		last := min(i+1, p.M-1) // a lone last row is computed twice
		a0, a1 := p.A[i*p.ARow:], p.A[last*p.ARow:]
		n0, n1 := p.N, p.N
		if p.Lower {
			n0, n1 = i+1+p.N-p.M, last+1+p.N-p.M
		}
		c0, c1 := p.C[i*p.CRow:][:n0], p.C[last*p.CRow:][:n1]
		for first, strip := 0, 0; first < n1; first, strip = first+width, strip+p.BStrip {
			for j := first; j < min(first+width, n1); j += 3 {
				var s0, s1 [3]float64
				b := p.B[strip+j-first:]
				if j+3 <= p.N {
					sumTile(&s0, &s1, p.K, a0, a1, p.ACol, b, p.BRow)
				} else {
					for q := range n1 - j {
						s0[q], s1[q] = sumColumn(p.K, a0, a1, p.ACol, b[q:], p.BRow)
					}
				}
				p.store(c0[j:min(j+3, n0)], &s0)
				if last > i {
					p.store(c1[j:min(j+3, n1)], &s1)
				}
			}
		}
	}
}

func sumTile(s0, s1 *[3]float64, k int, a0, a1 []float64, aCol int, b []float64, bRow int) {
	var s00, s01, s02, s10, s11, s12 float64
	a0 = a0[:len(a1)]
	for ia, ib := 0, 0; k > 0; k, ia, ib = k-1, ia+aCol, ib+bRow {
		row := b[ib : ib+3 : ib+3]
		x, y := a0[ia], a1[ia]
		s00 += x * row[0]
		s10 += y * row[0]
		s01 += x * row[1]
		s11 += y * row[1]
		s02 += x * row[2]
		s12 += y * row[2]
	}
	s0[0], s0[1], s0[2] = s00, s01, s02
	s1[0], s1[1], s1[2] = s10, s11, s12
}

func sumColumn(k int, a0, a1 []float64, aCol int, b []float64, bRow int) (s0, s1 float64) {
	for ia, ib := 0, 0; k > 0; k, ia, ib = k-1, ia+aCol, ib+bRow {
		s0 += a0[ia] * b[ib]
		s1 += a1[ia] * b[ib]
	}
	return s0, s1
}

func (p *Product) store(c []float64, sums *[3]float64) {
	for j, s := range sums[:len(c)] {
		s *= p.Alpha
		if p.Beta != 0 {
			s += p.Beta * c[j]
		}
		c[j] = s
	}
}
