namespace DcOpt;

/// <summary>The regularised equations AAᵀy = r. Several right-hand sides share the factor of one.</summary>
internal sealed class RowEquations
{
    private readonly RegularisedNormalEquations equations;

    // The matrices that repeat A, from the outermost in, and room to take r apart.
    private readonly List<Columnwise> repeats = [];
    private readonly double[] columns;

    /// <param name="matrix">A.</param>
    /// <param name="relativeShift">The share of each diagonal entry that is added to it.</param>
    public RowEquations(LinearOperator matrix, double relativeShift)
    {
        columns = new double[matrix is Columnwise ? matrix.Rows : 0];
        for (; matrix is Columnwise { IsStacked: false } repeat; matrix = repeat.Inner)
            repeats.Add(repeat);
        equations = new(matrix, onRows: true);
        equations.SetShift(0, relativeShift);
    }

    /// <summary>Overwrites r with y.</summary>
    public void Solve(Span<double> r) => Solve(r, level: 0);

    private void Solve(Span<double> r, int level)
    {
        if (level == repeats.Count)
        {
            equations.Solve(r);
            return;
        }

        var (count, width) = (repeats[level].Count, repeats[level].Inner.RangeWidth);
        Span<double> spare = columns.AsSpan(0, r.Length);
        Columnwise.Split(r, count, width, spare);
        spare.CopyTo(r);
        for (int start = 0; start < r.Length; start += r.Length / count)
            Solve(r.Slice(start, r.Length / count), level + 1);
        r.CopyTo(spare);
        Columnwise.Merge(spare, count, width, r);
    }
}
