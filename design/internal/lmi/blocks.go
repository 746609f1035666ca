package lmi

// Row is one row of a block matrix.
type Row []Expr

// Blocks joins rows of blocks into a matrix. O takes its shape from its row and its column.
func Blocks(rows ...Row) Expr {
	var heights, widths []int
	for i, row := range rows {
		if i == 0 {
			heights, widths = make([]int, len(rows)), make([]int, len(row))
		}
		if len(row) != len(widths) {
			panic("lmi: the rows of a block matrix differ in length")
		}
		for j, block := range row {
			heights[i], widths[j] = max(heights[i], block.rows), max(widths[j], block.cols)
		}
	}
	var joined Expr
	for i, row := range rows {
		joined.cols = 0
		for j, block := range row {
			if block.rows != 0 || block.cols != 0 {
				block.mustBe(heights[i], widths[j], "a block")
			}
			joined.place(joined.rows, joined.cols, block)
			joined.cols += widths[j]
		}
		joined.rows += heights[i]
	}
	return joined
}

// Symmetric joins the blocks on and above the diagonal into a symmetric matrix. Row i starts at the
// diagonal, or is full and has O before it.
func Symmetric(upper ...Row) Expr {
	n := len(upper)
	full := make([]Row, n)
	for i := range full {
		full[i] = make(Row, n)
	}
	for i, row := range upper {
		if len(row) != n && len(row) != n-i {
			panic("lmi: a row of a symmetric block matrix has the wrong length")
		}
		for k, block := range row {
			switch j := n - len(row) + k; {
			case j >= i:
				full[j][i] = block.T()
				full[i][j] = block
			case len(block.entries) > 0:
				panic("lmi: a block below the diagonal must be O")
			}
		}
	}
	return Blocks(full...)
}

// Stack puts matrices one above another.
func Stack(parts ...Expr) Expr {
	rows := make([]Row, len(parts))
	for i, part := range parts {
		rows[i] = Row{part}
	}
	return Blocks(rows...)
}

// Beside puts matrices side by side.
func Beside(parts ...Expr) Expr { return Blocks(parts) }

// BlockDiag puts matrices along a diagonal.
func BlockDiag(parts ...Expr) Expr {
	var joined Expr
	for _, part := range parts {
		joined.place(joined.rows, joined.cols, part)
		joined.rows += part.rows
		joined.cols += part.cols
	}
	return joined
}
