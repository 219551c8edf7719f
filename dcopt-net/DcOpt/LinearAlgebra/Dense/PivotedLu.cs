namespace DcOpt;

/// <summary>
/// Gaussian elimination with row pivoting on a row-major matrix. A singular one gives entries that are not finite.
/// </summary>
internal sealed class PivotedLu(int order)
{
    // From this order on, each row takes long enough to look for Ctrl-C.
    private const int LeastOrderToCheck = 128;

    private readonly double[] factors = new double[order * order];
    private readonly int[] pivots = new int[order];

    /// <summary>log|det|.</summary>
    public double LogDeterminant { get; private set; }

    public void Factor(ReadOnlySpan<double> matrix)
    {
        matrix.CopyTo(factors);
        LogDeterminant = Vec.IsFinite(factors) ? 0 : double.NaN;
        for (int k = 0; k < order; k++)
        {
            Checkpoint();
            pivots[k] = k;
            for (int i = k + 1; i < order; i++)
                pivots[k] = Math.Abs(At(i, k)) > Math.Abs(At(pivots[k], k)) ? i : pivots[k];
            Swap(factors, order, k, pivots[k]);
            LogDeterminant += Math.Log(Math.Abs(At(k, k)));
            for (int i = k + 1; i < order; i++)
            {
                if (At(i, k) == 0)
                    continue;
                At(i, k) /= At(k, k);
                Vec.AddScaled(-At(i, k), Row(factors, order, k)[(k + 1)..], Row(factors, order, i)[(k + 1)..]);
            }
        }
    }

    /// <summary>Overwrites B, which has so many columns, with A⁻¹B.</summary>
    public void Solve(Span<double> sides, int columns)
    {
        for (int k = 0; k < order; k++)
            Swap(sides, columns, k, pivots[k]);
        for (int i = 0; i < order; i++)
            Eliminate(sides, columns, i, 0, i);
        for (int i = order - 1; i >= 0; i--)
        {
            Eliminate(sides, columns, i, i + 1, order);
            foreach (ref double entry in Row(sides, columns, i))
                entry /= At(i, i);
        }
    }

    /// <summary>Overwrites B, which has so many columns, with A⁻ᵀB.</summary>
    public void SolveTransposed(Span<double> sides, int columns)
    {
        for (int i = 0; i < order; i++)
        {
            foreach (ref double entry in Row(sides, columns, i))
                entry /= At(i, i);
            Spread(sides, columns, i, i + 1, order);
        }

        for (int i = order - 1; i >= 0; i--)
            Spread(sides, columns, i, 0, i);
        for (int k = order - 1; k >= 0; k--)
            Swap(sides, columns, k, pivots[k]);
    }

    /// <summary>Writes A⁻¹.</summary>
    public void Invert(Span<double> inverse)
    {
        inverse.Clear();
        for (int i = 0; i < order; i++)
            inverse[i * order + i] = 1;
        Solve(inverse, order);
    }

    private static Span<double> Row(Span<double> matrix, int width, int row) => matrix.Slice(row * width, width);

    private static void Swap(Span<double> matrix, int width, int one, int other)
    {
        for (int i = one * width, j = other * width, end = i + width; one != other && i < end; i++, j++)
            (matrix[i], matrix[j]) = (matrix[j], matrix[i]);
    }

    private void Checkpoint()
    {
        if (order >= LeastOrderToCheck)
            Workers.Checkpoint();
    }

    private ref double At(int row, int column) => ref factors[row * order + column];

    /// <summary>Takes the multiples of the rows from first up to end off one row.</summary>
    private void Eliminate(Span<double> sides, int columns, int row, int first, int end)
    {
        if (columns == 1)
        {
            sides[row] -= Vec.Dot(Row(factors, order, row)[first..end], sides[first..end]);
            return;
        }

        Checkpoint();
        for (int k = first; k < end; k++)
            Vec.AddScaled(-At(row, k), Row(sides, columns, k), Row(sides, columns, row));
    }

    /// <summary>Takes the multiples of one row off the rows from first up to end.</summary>
    private void Spread(Span<double> sides, int columns, int row, int first, int end)
    {
        if (columns == 1)
        {
            Vec.AddScaled(-sides[row], Row(factors, order, row)[first..end], sides[first..end]);
            return;
        }

        Checkpoint();
        for (int k = first; k < end; k++)
            Vec.AddScaled(-At(row, k), Row(sides, columns, row), Row(sides, columns, k));
    }
}
