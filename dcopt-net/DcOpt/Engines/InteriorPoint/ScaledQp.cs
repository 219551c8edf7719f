using static DcOpt.InteriorPointSettings;

namespace DcOpt;

/// <summary>
/// A problem as ½uᵀHu + qᵀu with lower ≤ (u, Au) ≤ upper, in sparse matrices of its own whose KKT matrix is
/// equilibrated (Ruiz 2001). A cell is an entry of u or, after those, a row of A.
/// </summary>
internal sealed class ScaledQp
{
    private readonly Problem problem;
    private readonly int[] starts, columns;
    private readonly double[] entries;

    // x = scales ∘ u, and a row of A is its scale times the problem's. The objective is multiplied by the cost scale.
    private readonly double[] scales;
    private readonly double costScale;

    /// <summary>Every coupling must be a box on an affine map that has columns.</summary>
    public ScaledQp(Problem problem)
    {
        this.problem = problem;
        (Size, Rows) = (problem.Size, problem.RowCount);
        double[] origin = new double[Size];
        (starts, columns, entries) = StackRows(origin);
        Linear = new double[Size];
        problem.Smooth.Gradient(origin, Linear);
        Hessian = new SparseHessian(Size);
        scales = Vec.Filled(Size + Rows, 1);
        Lower = new double[Size + Rows];
        Upper = new double[Size + Rows];
        WriteHessian(origin, 1);
        WriteBounds(origin);

        // The first scales undo the caller's units, and the equilibration then bounds the largest entries.
        costScale = ScaleGeometrically();
        for (int pass = 0; pass < Preparation.RuizPasses; pass++)
            Equilibrate();
        for (int cell = 0; cell < scales.Length; cell++)
            scales[cell] = PowerOfTwo(scales[cell]);

        WriteHessian(origin, 1);
        Vec.Multiply(Linear, scales.AsSpan(0, Size), Linear);
        costScale = PowerOfTwo(1 / ObjectiveSize());
        WriteHessian(origin, costScale);
        Vec.Scale(costScale, Linear);
        WriteBounds(origin);
        ScaleRows();
        Matrix = LinearOperator.Csr(entries, columns, starts, Rows, Size);
    }

    public int Size { get; }

    public int Rows { get; }

    public SparseHessian Hessian { get; }

    public LinearOperator Matrix { get; }

    public double[] Linear { get; }

    public double[] Lower { get; }

    public double[] Upper { get; }

    public bool IsFixed(int cell) => Lower[cell] == Upper[cell];

    /// <summary>Sets the rows' cells from the variables' cells.</summary>
    public void EvaluateRows(Span<double> cells) => Matrix.Multiply(cells[..Size], cells[Size..]);

    /// <summary>The problem's own point, within its bounds, and its multipliers.</summary>
    public void Unscale(ReadOnlySpan<double> cells, ReadOnlySpan<double> duals, Span<double> x, Span<double> y)
    {
        Vec.Multiply(cells[..Size], scales.AsSpan(0, Size), x);
        problem.Simple.Box?.Clip(x, x);
        Vec.Multiply(duals[Size..], scales.AsSpan(Size), y);
        Vec.Scale(1 / costScale, y);
    }

    /// <summary>The reverse, which leaves the multipliers of the bounds alone.</summary>
    public void Scale(ReadOnlySpan<double> x, ReadOnlySpan<double> y, Span<double> cells, Span<double> duals)
    {
        for (int j = 0; j < Size; j++)
            cells[j] = x[j] / scales[j];
        for (int row = 0; row < Rows; row++)
            duals[Size + row] = costScale * y[row] / scales[Size + row];
        EvaluateRows(cells);
    }

    /// <summary>Such a scale rounds nothing, so a bound that is met in u is met in x.</summary>
    private static double PowerOfTwo(double value) => Math.ScaleB(1, (int)Math.Round(Math.Log2(value)));

    private (int[] Starts, int[] Columns, double[] Entries) StackRows(double[] origin)
    {
        int[] ends = new int[Rows + 2];
        foreach (Coupling coupling in problem.Couplings)
        {
            foreach (var (row, _, value) in coupling.Map.Jacobian(origin).Entries())
                ends[coupling.Offset + row + 2] += value != 0 ? 1 : 0;
        }

        for (int row = 0; row < Rows; row++)
            ends[row + 2] = checked(ends[row + 2] + ends[row + 1]);
        int[] indices = new int[ends[^1]];
        double[] values = new double[ends[^1]];
        foreach (Coupling coupling in problem.Couplings)
        {
            foreach (var (row, column, value) in coupling.Map.Jacobian(origin).Entries())
            {
                if (value == 0)
                    continue;
                int place = ends[coupling.Offset + row + 1]++;
                (indices[place], values[place]) = (column, value);
            }
        }

        return (ends[..^1], indices, values);
    }

    private void WriteHessian(double[] origin, double factor)
    {
        Hessian.Clear();
        using HessianSink.ScaledScope scope = Hessian.Scaled(scales);
        foreach (var (weight, term) in problem.Smooth.Parts)
            term.AddHessian(origin, factor * weight, Hessian);
    }

    /// <summary>The mean of H's diagonal or the largest entry of q, whichever is larger; 1 if both vanish.</summary>
    private double ObjectiveSize()
    {
        double[] diagonal = new double[Size];
        Hessian.CopyDiagonal(diagonal);
        double size = Math.Max(Vec.SumAbs(diagonal) / Size, Vec.MaxAbs(Linear));
        return double.IsNormal(size) ? size : 1;
    }

    /// <summary>
    /// Sets the scales from the entries, the costs and the bounds, and returns that of the objective.
    /// </summary>
    private double ScaleGeometrically()
    {
        int cost = scales.Length;
        var scaling = new GeometricScaling(cost + 1);
        ReadOnlySpan<int> hessianStarts = Hessian.ColumnStarts, hessianRows = Hessian.RowIndices;
        ReadOnlySpan<double> values = Hessian.Values;
        for (int j = 0; j < Size; j++)
        {
            for (int place = hessianStarts[j]; place < hessianStarts[j + 1]; place++)
                scaling.Add(values[place], j, hessianRows[place], cost);
            scaling.Add(Linear[j], j, cost);
            scaling.Add(1 / BoundSize(j), j);
        }

        for (int row = 0; row < Rows; row++)
        {
            for (int place = starts[row]; place < starts[row + 1]; place++)
                scaling.Add(entries[place], Size + row, columns[place]);
            scaling.Add(BoundSize(Size + row), Size + row);
        }

        double[] found = new double[cost + 1];
        if (!scaling.TrySolve(found))
            return 1 / ObjectiveSize();
        found.AsSpan(0, cost).CopyTo(scales);
        return found[cost];
    }

    /// <summary>The larger of a cell's finite bounds; 0 if it has none.</summary>
    private double BoundSize(int cell) => Math.Max(
        double.IsFinite(Lower[cell]) ? Math.Abs(Lower[cell]) : 0,
        double.IsFinite(Upper[cell]) ? Math.Abs(Upper[cell]) : 0);

    /// <summary>Divides each row and column of the KKT matrix by the root of its largest entry.</summary>
    private void Equilibrate()
    {
        double[] norms = new double[scales.Length];
        void Count(int one, int other, double value)
        {
            double scaled = Math.Abs(value) * scales[one] * scales[other];
            norms[one] = double.MaxNative(norms[one], scaled);
            norms[other] = double.MaxNative(norms[other], scaled);
        }

        ReadOnlySpan<int> hessianStarts = Hessian.ColumnStarts, hessianRows = Hessian.RowIndices;
        ReadOnlySpan<double> values = Hessian.Values;
        for (int column = 0; column < Size; column++)
        {
            for (int place = hessianStarts[column]; place < hessianStarts[column + 1]; place++)
                Count(column, hessianRows[place], costScale * values[place]);
        }

        for (int row = 0; row < Rows; row++)
        {
            for (int place = starts[row]; place < starts[row + 1]; place++)
                Count(Size + row, columns[place], entries[place]);
        }

        for (int cell = 0; cell < scales.Length; cell++)
            scales[cell] /= double.IsNormal(norms[cell]) ? Math.Sqrt(norms[cell]) : 1;
    }

    private void ScaleRows()
    {
        for (int row = 0; row < Rows; row++)
        {
            for (int place = starts[row]; place < starts[row + 1]; place++)
                entries[place] *= scales[Size + row] * scales[columns[place]];
        }
    }

    private void WriteBounds(double[] origin)
    {
        for (int j = 0; j < Size; j++)
        {
            var (lower, upper) = Limits.At(problem.Simple.Box, j);
            (Lower[j], Upper[j]) = (lower / scales[j], upper / scales[j]);
        }

        double[] constants = new double[Rows];
        foreach (Coupling coupling in problem.Couplings)
        {
            coupling.Map.Apply(origin, coupling.Rows(constants));
            for (int k = 0, row = coupling.Offset; k < coupling.Size; k++, row++)
            {
                var (lower, upper) = Limits.At(coupling.Outer.Box, k);
                Lower[Size + row] = (lower - constants[row]) * scales[Size + row];
                Upper[Size + row] = (upper - constants[row]) * scales[Size + row];
            }
        }
    }
}
